// Package sheet reads lists of products, serials and labels as people save them from
// spreadsheets, and writes CSV whose cells stay text there.
//
// Every error and warning that concerns a row names it as a spreadsheet
// numbers it, and is safe to print on a terminal.
package sheet

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/spoqchain/spoq/fingerprint"
)

const (
	maxProducts  = 10_000_000
	maxRows      = 3 * maxProducts // empty ones included
	maxRow       = 192 << 10       // a row must fit a stored entry
	maxCell      = 96 << 10        // the largest fingerprint fits, in base64
	maxColumns   = 1024
	maxTitleRows = 50
	maxWarnings  = 100

	// A sheet that once had more columns leaves their separators behind.
	leftovers = ",; \t"
)

// Options adjust reading. The zero value detects the encoding and drops warnings.
type Options struct {
	// Encoding names the encoding of a file without a byte-order mark.
	Encoding string
	// Warn receives one line for each doubt that does not stop the reading.
	Warn func(string)
}

func (o Options) warn(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}

// Row is one product.
type Row struct {
	// Line is the row's number as a spreadsheet shows it.
	Line               int
	Name, Serial, GTIN string
	Fingerprint        *fingerprint.Fingerprint
	// Batch is the path of nested batches, outermost first.
	Batch []string
	// Parts are the products built into this one, as typed.
	Parts []string
	// Data holds the other cells that are not empty, by heading.
	Data map[string]string
}

// Layout is what was understood of a product list.
type Layout struct {
	Encoding string `json:"encoding"`
	// Separator is empty for a list of one column.
	Separator string   `json:"separator"`
	HeaderRow int      `json:"header_row"`
	Columns   []Column `json:"columns"`
}

// List is a product list in which every row has passed its checks.
type List struct {
	table   *table
	columns []Column
	count   int
}

// Products reads a product list once through, so that a bad row is refused
// before any is used and each warning is given once. It keeps no row: the file
// must stay open and unchanged while the list is in use.
func Products(r io.ReadSeeker, opts Options) (*List, error) {
	t, err := openTable(r, opts, RoleName)
	if err != nil {
		return nil, err
	}
	if t.header == nil {
		return nil, t.missingHeader()
	}
	l := &List{table: t}
	if l.columns, err = t.columns(); err != nil {
		return nil, err
	}
	if err := t.checkProductTitle(opts); err != nil {
		return nil, err
	}
	serials, doubts, filled := newSerialSet(), 0, 0
	objects := newObjectSet(opts)
	var before, last, unnumbered Row
	err = t.each(func(line int, cells []string) error {
		if namesColumns(cells) {
			return twoHeaders(t.headerRow, line)
		}
		row, err := l.parse(line, cells, false)
		if err != nil {
			return err
		}
		if headings[fold(row.Name)] == RoleName {
			return twoHeaders(t.headerRow, line)
		}
		if row.Serial == "" && unnumbered.Line == 0 {
			unnumbered = row
		}
		if l.count++; l.count > maxProducts {
			return fmt.Errorf("row %d: a list holds at most %d products; divide it", line, maxProducts)
		}
		if doubt := doubtGTIN(row.GTIN); doubt != "" {
			if doubts++; doubts <= maxWarnings {
				opts.warn("row %d: GTIN %s %s; it is kept as typed", line, row.GTIN, doubt)
			}
		}
		objects.add(row)
		before, last, filled = last, row, countFilled(cells)
		return serials.add(row.Serial, line)
	})
	if err != nil {
		return nil, err
	}
	if l.count == 0 {
		return nil, fmt.Errorf("the list has no products; add a row for each below the header in row %d", t.headerRow)
	}
	if err := checkLast(before, last, filled); err != nil && l.count > 1 {
		return nil, err
	}
	headed := t.rolesIn(t.header)
	if unnumbered.Line > 0 && headed[RoleSerial] {
		opts.warn("row %d: %s has no serial; it and every other such row is a product, with a serial drawn at random", unnumbered.Line, quote(unnumbered.Name))
	}
	for _, c := range l.columns {
		if role, ok := hints[fold(c.Heading)]; ok && !headed[role] {
			opts.warn("column %s (%s) is kept as plain data; head it %q if that is what it holds", c.Letter, quote(c.Heading), role)
		}
	}
	objects.finish()
	if doubts > maxWarnings {
		opts.warn("%d more rows have a doubtful GTIN", doubts-maxWarnings)
	}
	return l, nil
}

// Len returns the number of products.
func (l *List) Len() int { return l.count }

// Layout describes how the file was read.
func (l *List) Layout() Layout {
	layout := Layout{Encoding: l.table.charset.name, HeaderRow: l.table.headerRow}
	if l.table.sep != noSeparator {
		layout.Separator = string(l.table.sep)
	}
	for _, c := range l.columns {
		if c.Heading != "" {
			layout.Columns = append(layout.Columns, c)
		}
	}
	return layout
}

// Rows reads the products from the start, in order. It may be ranged over any
// number of times, one at a time. An error ends the sequence.
func (l *List) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		stopped, count := errors.New("stopped"), 0
		err := l.table.each(func(line int, cells []string) error {
			count++
			row, err := l.parse(line, cells, true)
			if err == nil && !yield(row, nil) {
				return stopped
			}
			return err
		})
		if err == nil && count != l.count {
			err = errors.New("the list changed while it was being read; try again")
		}
		if err != nil && !errors.Is(err, stopped) {
			yield(Row{}, err)
		}
	}
}

func (l *List) parse(line int, cells []string, withData bool) (Row, error) {
	row := Row{Line: line}
	for i, cell := range cells {
		if cell == "" {
			continue
		}
		if i >= len(l.columns) || l.columns[i].Heading == "" {
			return Row{}, fmt.Errorf("row %d: column %s holds %s but has no heading; give it one, or put quotes around a cell that holds the separator",
				line, columnName(i), quote(cell))
		}
		var err error
		switch c := l.columns[i]; c.Role {
		case RoleName:
			row.Name = cell
		case RoleSerial:
			row.Serial, err = cell, checkSerial(cell)
		case RoleGTIN:
			row.GTIN, err = parseGTIN(cell)
		case RoleFingerprint:
			row.Fingerprint = new(fingerprint.Fingerprint)
			*row.Fingerprint, err = fingerprint.Parse(cell)
		case RoleBatch:
			row.Batch, err = parseBatch(cell)
		case RoleParts:
			row.Parts = strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(" \t\n,;|", r) })
		case RoleData:
			if withData {
				if row.Data == nil {
					row.Data = map[string]string{}
				}
				row.Data[c.Heading] = cell
			}
		}
		if err != nil {
			return Row{}, fmt.Errorf("row %d: %w", line, err)
		}
	}
	if row.Name == "" {
		return Row{}, fmt.Errorf("row %d: the product has no name; fill it in or delete the row", line)
	}
	return row, nil
}

// Serials reads a list of serials: one a line, or the column headed "serial"
// of a table such as labels.csv.
func Serials(r io.ReadSeeker, opts Options) ([]string, error) {
	t, err := openTable(r, opts, RoleSerial)
	if err != nil {
		return nil, err
	}
	columns, err := t.columns()
	if err != nil {
		return nil, err
	}
	at := 0
	for i, c := range columns {
		if c.Role == RoleSerial {
			at = i
		}
	}
	if t.headerRow > 1 {
		opts.warn("the serials are read from below the heading in row %d; the rows above it are left out", t.headerRow)
	}
	var serials []string
	seen := newSerialSet()
	err = t.each(func(line int, cells []string) error {
		if at >= len(cells) || cells[at] == "" {
			return fmt.Errorf("row %d: the serial is missing; fill it in or delete the row", line)
		}
		serial := cells[at]
		if t.header == nil {
			if serial = strings.TrimRight(serial, leftovers); serial == "" {
				return nil
			}
		}
		if err := checkSerial(serial); err != nil {
			return fmt.Errorf("row %d: %w", line, err)
		}
		if serials = append(serials, serial); len(serials) > maxProducts {
			return fmt.Errorf("row %d: a list holds at most %d serials; divide it", line, maxProducts)
		}
		return seen.add(serial, line)
	})
	if err != nil {
		return nil, err
	}
	if len(serials) == 0 {
		return nil, errors.New("the list has no serials; write one on each line")
	}
	return serials, nil
}
