package sheet

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
)

// Label is one label of a list, or a row that should have had one. Only Line is sure to be set.
type Label struct {
	Line int
	// Text is the cell that it stands in.
	Text string
	// Found is nil if the row has no trace of a label.
	Found *labelscan.Found
	// Stray says that it stands in another column than the one headed "label".
	Stray              bool
	Name, Serial, GTIN string
}

// Labels calls visit for each label of a list until it fails, wherever in its row it stands.
func Labels(r io.ReadSeeker, opts Options, visit func(Label) error) error {
	t, err := openTable(r, opts, roleLabel)
	if err != nil {
		return err
	}
	columns, _, err := t.columns()
	if err != nil {
		return err
	}
	count := 0
	err = t.eachScan(opts, columns, func(line int, cells []string, labels []Label) error {
		if labels == nil {
			labels = []Label{{Line: line, Text: strings.TrimRight(cellAt(cells, max(0, indexOf(columns, roleLabel))), leftovers)}}
		}
		for _, label := range labels {
			if count++; count > maxProducts {
				return fmt.Errorf("row %d: a list holds at most %d labels; divide it", line, maxProducts)
			}
			if at := func(role Role) string { return cellAt(cells, indexOf(columns, role)) }; !label.Stray && labelscan.Find(at(RoleSerial)) == nil {
				label.Name, label.Serial, label.GTIN = at(RoleName), at(RoleSerial), at(RoleGTIN)
			}
			if err := visit(label); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && count == 0 {
		return errors.New("the list has no labels; write one on each line")
	}
	return err
}

// eachScan is each for a list that a scanner may have made, with the labels in each row.
func (t *table) eachScan(opts Options, columns []Column, do func(line int, cells []string, labels []Label) error) error {
	err := t.above(func(row int, cells []string) error {
		if labelsIn(row, cells, nil) != nil { // it would go unchecked
			return fmt.Errorf("row %d holds a label, but the header is in row %d; move the header to the top", row, t.headerRow)
		}
		return nil
	})
	if err != nil {
		return err
	}
	layouts := map[string]bool{"": true}
	var heading []string // the first row, until the second shows whether it is one
	rows, first := 0, 0
	err = t.each(func(line int, cells []string) error {
		if t.header == nil && strings.TrimRight(cells[0], leftovers) == "" {
			return nil
		}
		labels := labelsIn(line, cells, columns)
		for _, label := range labels {
			if !layouts[label.Found.Layout] {
				layouts[label.Found.Layout] = true
				opts.warn("row %d: %s", line, label.Found.Warning())
			}
		}
		if rows++; rows == 1 && t.header == nil && labels == nil && isHeading(cells[0]) {
			heading, first = slices.Clone(cells), line
			return nil
		}
		if rows == 2 && heading != nil && labels == nil {
			if err := do(first, heading, nil); err != nil {
				return err
			}
		}
		return do(line, cells, labels)
	})
	if err == nil && rows == 1 && heading != nil {
		return do(first, heading, nil)
	}
	return err
}

var (
	severalWords = regexp.MustCompile(`\pL[^,;\t|]*[,;\t|].*\pL`)
	scanHeading  = whole(`((qr|bar|scanned|scan|raw) )*(qr|codes?|scans?|text|content|data|value|result|link|url|etikett)`)
)

// isHeading reports whether a line that holds no label heads a table of scans.
func isHeading(line string) bool {
	return !digitRun.MatchString(line) && (severalWords.MatchString(line) || scanHeading.MatchString(words(line)))
}

// labelsIn returns a row's labels. A table may repeat one under a second heading.
func labelsIn(line int, cells []string, columns []Column) (labels []Label) {
	own := indexOf(columns, roleLabel)
	add := func(i int) {
		for _, found := range findQuoted(cellAt(cells, i)) {
			if damaged(found) && i < len(columns) && columns[i].Role == RoleFingerprint { // its base64 may look so
				continue
			}
			again := slices.ContainsFunc(labels, func(l Label) bool { return *l.Found == found })
			if stray := own >= 0 && i != own; !stray || i >= len(columns) || !again {
				labels = append(labels, Label{Line: line, Text: cells[i], Found: &found, Stray: stray})
			}
		}
	}
	add(own)
	for i := range cells {
		if i != own {
			add(i)
		}
	}
	return labels
}

func damaged(f labelscan.Found) bool { return f.Err != nil }

// findQuoted returns the labels in a text that may be a whole line of CSV. That doubles
// the quotation mark which some layouts type for a digit.
func findQuoted(text string) []labelscan.Found {
	found := labelscan.Find(text)
	if slices.ContainsFunc(found, damaged) {
		if again := labelscan.Find(strings.ReplaceAll(text, `""`, `"`)); len(again) >= len(found) && !slices.ContainsFunc(again, damaged) {
			return again
		}
	}
	return found
}
