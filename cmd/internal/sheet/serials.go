package sheet

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/spoqchain/spoq/fingerprint/barcode"
)

// Serial names one product of a list.
type Serial struct {
	Line int
	// Text is as package wallet takes it: a serial, a GS1 scan, or a label, which is a secret.
	Text string
}

// Serials reads a list of products by their serials, GS1 scans or labels: one a line, or
// a column of a table such as labels.csv. Bad rows are refused together, as [Problems].
func Serials(r io.ReadSeeker, opts Options) ([]Serial, error) {
	t, err := openTable(r, opts, RoleSerial, roleLabel)
	if err != nil {
		return nil, err
	}
	columns, ranks, err := t.columns()
	if err != nil {
		return nil, err
	}
	at := indexOf(columns, RoleSerial)
	if at >= 0 && ranks[at] == mixed && indexOf(columns, roleLabel) >= 0 { // labels are surer
		columns[at].Role, at = RoleData, -1
	}
	counts := at >= 0 && ranks[at] == mixed && fold(columns[at].Heading) == "sn" && len(columns) > 1 // so far, only the rows
	if t.header != nil && at < 0 && indexOf(columns, roleLabel) < 0 {
		return nil, errors.New("no column is left for the serials; name it with --column serial=HEADING")
	}
	if t.headerRow > 1 {
		opts.warn("the serials are read from below the heading in row %d; the rows above it are left out", t.headerRow)
	}
	var serials []Serial
	var problems Problems
	seen := newSerialSet()
	problems.stop(t.eachScan(opts, columns, func(line int, cells []string, labels []Label) error {
		counts = counts && strings.TrimSuffix(cellAt(cells, at), ".") == strconv.Itoa(len(serials)+1)
		texts, err := t.productsIn(cells, columns, labels)
		for _, text := range texts {
			if serials = append(serials, Serial{line, text}); len(serials) > maxProducts {
				return fmt.Errorf("row %d: a list holds at most %d serials; divide it", line, maxProducts)
			}
			if _, repeated := seen.add(text, "", line); repeated != nil {
				err = repeated
			}
		}
		if err != nil {
			problems.Add(line, err)
		}
		return nil
	}))
	if err := problems.Err(); err != nil {
		return nil, err
	}
	if len(serials) == 0 {
		return nil, errors.New("the list has no serials; write one on each line")
	}
	if counts {
		return nil, fmt.Errorf("column %v may only count the rows; give %s if it holds the serials, or name their column so", columns[at], columns[at].flag(RoleSerial))
	}
	return serials, nil
}

// productsIn returns the products that a row names. A serial under its heading comes before labels.
func (t *table) productsIn(cells []string, columns []Column, labels []Label) (texts []string, err error) {
	serial := cellAt(cells, indexOf(columns, RoleSerial))
	if t.header == nil {
		serial = strings.TrimRight(cells[0], leftovers)
	}
	if labels != nil && (serial == "" || labelsIn(0, []string{serial}, nil) != nil) {
		for _, label := range labels {
			if label.Found.Err != nil {
				return nil, label.Found.Err
			}
			texts = append(texts, label.Found.Label.URI())
		}
		return texts, nil
	}
	scan := strings.TrimFunc(serial, unicode.IsControl)
	if scan == "" {
		return nil, errors.New("the serial is missing; fill it in or delete the row")
	}
	if code, err := barcode.Parse(scan); err == nil && code.Serial != "" {
		return []string{scan}, nil
	} else if err != nil && strings.Contains(scan, "\x1d") {
		return nil, err
	}
	if err := checkSerial(scan); err != nil {
		return nil, err
	}
	if gtin, err := parseGTIN(cellAt(cells, indexOf(columns, RoleGTIN))); err == nil {
		scan = "(01)" + gtin + "(21)" + scan
	}
	return []string{scan}, nil
}
