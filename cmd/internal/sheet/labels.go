package sheet

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// Label is one row of a list of labels. Only Line is sure to be set.
type Label struct {
	Line int
	// Text is the label as it stands there, and may be mistyped.
	Text               string
	Name, Serial, GTIN string
}

// Labels calls visit for each label of a list until it fails. The list has one
// label a line, or a column headed "label" as in labels.csv.
func Labels(r io.ReadSeeker, opts Options, visit func(Label) error) error {
	t, err := openTable(r, opts, roleLabel)
	if err != nil {
		return err
	}
	columns, err := t.columns()
	if err != nil {
		return err
	}
	if err := t.checkTitle(); err != nil {
		return err
	}
	count := 0
	err = t.each(func(line int, cells []string) error {
		label := Label{Line: line}
		if t.header == nil {
			if label.Text = strings.TrimRight(cells[0], leftovers); label.Text == "" {
				return nil
			}
		}
		fields := map[Role]*string{roleLabel: &label.Text, RoleName: &label.Name, RoleSerial: &label.Serial, RoleGTIN: &label.GTIN}
		for i, c := range columns[:min(len(columns), len(cells))] {
			if field := fields[c.Role]; field != nil {
				*field = cells[i]
			}
		}
		if count++; count > maxProducts {
			return fmt.Errorf("row %d: a list holds at most %d labels; divide it", line, maxProducts)
		}
		return visit(label)
	})
	if err == nil && count == 0 {
		return errors.New("the list has no labels; write one on each line")
	}
	return err
}

// checkTitle refuses a label above the header, where it would go unchecked.
func (t *table) checkTitle() error {
	return t.above(func(row int, cells []string) error {
		if strings.Contains(strings.ToLower(strings.Join(cells, "")), "spoq:") {
			return fmt.Errorf("row %d holds a label, but the header is in row %d; move the header to the top", row, t.headerRow)
		}
		return nil
	})
}
