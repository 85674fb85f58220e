package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Role is what a column means to spoq.
type Role string

// The roles. Every column that has no other is the product's data.
const (
	RoleName        Role = "name"
	RoleSerial      Role = "serial"
	RoleGTIN        Role = "gtin"
	RoleFingerprint Role = "fingerprint"
	RoleBatch       Role = "batch"
	RoleParts       Role = "parts"
	RoleData        Role = "data"

	roleLabel Role = "label" // only in a list of labels
)

// headings maps folded headings to roles. A role's own name outranks its
// other spellings.
var headings = map[string]Role{
	"name": RoleName, "productname": RoleName,
	"serial": RoleSerial, "serials": RoleSerial, "serialnumber": RoleSerial, "serialnumbers": RoleSerial, "serialno": RoleSerial,
	"gtin": RoleGTIN, "gtin8": RoleGTIN, "gtin12": RoleGTIN, "gtin13": RoleGTIN, "gtin14": RoleGTIN,
	"ean": RoleGTIN, "ean8": RoleGTIN, "ean13": RoleGTIN, "upc": RoleGTIN, "upca": RoleGTIN,
	"fingerprint": RoleFingerprint, "batch": RoleBatch, "parts": RoleParts,
	"label": roleLabel, "labels": roleLabel,
}

// hints maps headings that often stand for a role, but not always: "S/N" also
// heads a row counter, and "Barcode" a shop's own code.
var hints = map[string]Role{"sn": RoleSerial, "serialnr": RoleSerial, "barcode": RoleGTIN, "barcodes": RoleGTIN}

// Column is one column of a list.
type Column struct {
	Letter  string `json:"column"`
	Heading string `json:"heading"`
	Role    Role   `json:"role"`
}

// fold drops a heading's case, spacing and punctuation.
func fold(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// table is a file whose encoding, separator and header are known.
type table struct {
	file      io.ReadSeeker
	charset   charset
	want      Role // of the column that marks the header
	sep       byte
	header    []string // nil if no row has the wanted heading
	headerRow int
}

var (
	separators = []byte{',', ';', '\t', '|'}
	sepLine    = regexp.MustCompile(`^\x{feff}?"?(?i:sep)=([[:punct:]\t ])"?[,;\t ]*(?:\r*\n|\r|$)`)
)

// scan starts at the first row, and returns the separator that a "sep=" line
// declares. Spreadsheets hide that line, so it is not counted as a row.
func (t *table) scan(sep byte) (s *scanner, declared []byte, err error) {
	in, err := t.charset.open(t.file)
	if err != nil {
		return nil, nil, err
	}
	head, _ := in.Peek(256) // a failed read fails again in the scanner
	if m := sepLine.FindSubmatch(head); m != nil {
		declared = []byte{m[1][0]}
		_, err = in.Discard(len(m[0]))
	}
	return &scanner{in: in, sep: sep}, declared, err
}

// openTable finds the header: of the first rows that have a heading for the
// wanted role, under any separator, the one that names the most roles. If
// there is none, the table has no header and one cell a row.
func openTable(r io.ReadSeeker, opts Options, want Role) (*table, error) {
	cs, err := detectCharset(r, opts)
	if err != nil {
		return nil, err
	}
	t := &table{file: r, charset: cs, want: want, sep: noSeparator}
	_, declared, err := t.scan(noSeparator)
	if err != nil {
		return nil, err
	}
	candidates := separators
	if declared != nil {
		candidates = declared
	}
	best := 0
	for _, sep := range candidates {
		s, _, err := t.scan(sep)
		if err != nil {
			return nil, err
		}
		for range maxTitleRows {
			cells, err := s.next()
			if err != nil {
				break // the wrong separator, or an error that reading will meet again
			}
			roles := t.rolesIn(cells)
			if !roles[want] || cmp.Or(len(roles)-best, t.headerRow-s.row, len(cells)-len(t.header)) <= 0 {
				continue
			}
			best, t.sep, t.header, t.headerRow = len(roles), sep, slices.Clone(cells), s.row
			if len(s.cells) == 1 && declared == nil {
				t.sep = noSeparator
			}
		}
	}
	return t, nil
}

// role returns what a heading stands for. In a product list, "label" is data.
func (t *table) role(heading string) (Role, bool) {
	role, ok := headings[fold(heading)]
	return role, ok && (role != roleLabel || t.want == roleLabel)
}

func (t *table) rolesIn(cells []string) map[Role]bool {
	roles := map[Role]bool{}
	for _, cell := range cells {
		if role, ok := t.role(cell); ok {
			roles[role] = true
		}
	}
	return roles
}

// columns gives each heading its role.
func (t *table) columns() ([]Column, error) {
	if len(t.header) > maxColumns {
		return nil, fmt.Errorf("row %d has more than %d columns; remove some", t.headerRow, maxColumns)
	}
	exact := map[Role]bool{}
	for _, heading := range t.header {
		exact[Role(fold(heading))] = true
	}
	columns := make([]Column, len(t.header))
	seen := map[string]Column{}
	for i, heading := range t.header {
		c := Column{columnName(i), strings.Join(strings.Fields(heading), " "), RoleData}
		meaning := c.Heading
		if role, ok := t.role(heading); ok && (!exact[role] || string(role) == fold(heading)) {
			c.Role, meaning = role, string(role)
		}
		if first, ok := seen[meaning]; ok && meaning != "" {
			return nil, fmt.Errorf("row %d: columns %s (%s) and %s (%s) both stand for %s; rename or remove one",
				t.headerRow, first.Letter, quote(first.Heading), c.Letter, quote(c.Heading), quote(meaning))
		}
		columns[i], seen[meaning] = c, c
	}
	return columns, nil
}

// each calls do for the rows below the header until it fails.
func (t *table) each(do func(row int, cells []string) error) error {
	s, _, err := t.scan(t.sep)
	for err == nil {
		var cells []string
		if cells, err = s.next(); err == nil && s.row > t.headerRow && !t.isDecoration(s.row, cells) {
			err = do(s.row, cells)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// missingHeader explains why no row names the products.
func (t *table) missingHeader() error {
	s, _, err := t.scan(noSeparator)
	if err != nil {
		return err
	}
	head, _ := s.in.Peek(4096)
	first, _, _ := strings.Cut(strings.ReplaceAll(clean(string(head)), "\r", "\n"), "\n")
	if first == "" {
		return errors.New(`the file is empty; it needs the heading "name" and a row for each product`)
	}
	return fmt.Errorf(`no column is headed "name" (the file starts with %s); put that heading above the products' names`, quote(first))
}
