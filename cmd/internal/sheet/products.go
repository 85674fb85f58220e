package sheet

import (
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/spoqchain/spoq/fingerprint"
)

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
	// Encoding is "xlsx" for a workbook.
	Encoding  string `json:"encoding"`
	Worksheet string `json:"worksheet,omitempty"`
	// Separator is empty for a workbook and for a list of one column.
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

// Products reads a product list once through, so that all bad rows are refused as
// [Problems] before any is used, and each warning is given once. It keeps no row:
// the file must stay open and unchanged while the list is in use.
func Products(r io.ReadSeeker, opts Options) (*List, error) {
	t, err := openTable(r, opts, RoleName)
	if err != nil {
		return nil, err
	}
	if t.header == nil && len(t.chosen) == 0 {
		return nil, t.missingHeader()
	}
	columns, ranks, err := t.columns()
	if err != nil {
		return nil, err
	}
	if indexOf(columns, RoleName) < 0 {
		return nil, errors.New("no column is left for the products' names; name it with --column name=HEADING")
	}
	if err := t.checkProductTitle(opts); err != nil {
		return nil, err
	}
	l := &List{table: t, columns: columns}
	c := l.check(opts.Check)
	for _, role := range []Role{RoleGTIN, RoleSerial} {
		if i := indexOf(columns, role); c.misfit[role] > 0 && ranks[i] == mixed {
			opts.warn("column %v is kept as plain data, since its cell in row %d does not fit a %s column; to have it taken for one, give %s",
				columns[i], c.misfit[role], role, columns[i].flag(role))
			columns[i].Role, ranks[i] = RoleData, named
			c = l.check(opts.Check)
		} else if c.misfit[role] > 0 && ranks[i] == foreign {
			opts.warn("column %v is taken for the %s by its heading; if it holds something else, give %s", columns[i], role, columns[i].flag(RoleData))
		}
	}
	c.advice.tell(opts, columns, ranks)
	if err := c.problems.Err(); err != nil {
		return nil, err
	}
	if l.count = c.count; l.count == 0 {
		return nil, fmt.Errorf("the list has no products; add a row for each below the header in row %d", t.headerRow)
	}
	c.tell(opts)
	return l, nil
}

// Len returns the number of products.
func (l *List) Len() int { return l.count }

// Layout describes how the file was read.
func (l *List) Layout() Layout {
	layout := Layout{Encoding: l.table.charset.name, Worksheet: l.table.worksheet, HeaderRow: l.table.headerRow}
	if l.table.sep != noSeparator && l.table.worksheet == "" {
		layout.Separator = string(l.table.sep)
	}
	for _, c := range l.columns {
		if c.Heading != "" || c.Role != RoleData {
			layout.Columns = append(layout.Columns, c)
		}
	}
	return layout
}

// Rows reads the products from the start, in order. It may be ranged over any
// number of times, one at a time. An error ends the sequence.
func (l *List) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		stopped, changed, count := errors.New("stopped"), errors.New("the list changed while it was being read; try again"), 0
		err := l.table.each(func(line int, cells []string) error {
			sound := true
			row := l.parse(line, cells, func(Role, error) { sound = false })
			if count++; !sound || row.Name == "" {
				return changed
			} else if !yield(row, nil) {
				return stopped
			}
			return nil
		})
		if err == nil && count != l.count {
			err = changed
		}
		if err != nil && !errors.Is(err, stopped) {
			yield(Row{}, err)
		}
	}
}

// parse returns a row's product, and tells refuse of each cell that is wrong.
func (l *List) parse(line int, cells []string, refuse func(Role, error)) Row {
	row := Row{Line: line}
	for i, cell := range cells {
		if cell == "" {
			continue
		}
		if i >= len(l.columns) || l.columns[i].Heading == "" && l.columns[i].Role == RoleData {
			refuse(RoleData, fmt.Errorf("column %s holds %s but has no heading; give it one, or put quotes around a cell that holds the separator",
				columnName(i), quote(cell)))
			break
		}
		var err error
		c := l.columns[i]
		switch c.Role {
		case RoleName:
			row.Name = cell
		case RoleSerial:
			row.Serial = unmarked(cell)
			err = checkSerial(row.Serial)
		case RoleGTIN:
			row.GTIN, err = parseGTIN(cell)
		case RoleFingerprint:
			var f fingerprint.Fingerprint
			if f, err = fingerprint.Parse(cell); err == nil {
				row.Fingerprint = &f
			}
		case RoleBatch:
			row.Batch, err = parseBatch(cell)
		case RoleParts:
			row.Parts = splitParts(cell)
		case RoleData:
			if row.Data == nil {
				row.Data = map[string]string{}
			}
			row.Data[c.Heading] = cell
		}
		if err != nil {
			refuse(c.Role, fmt.Errorf("%w (cell %s%d, of %s)", err, c.Letter, line, quote(cellAt(cells, indexOf(l.columns, RoleName)))))
		}
	}
	return row
}
