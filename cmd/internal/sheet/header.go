package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/workbook"
)

// table is a file whose encoding, separator and header are known.
type table struct {
	file      io.ReadSeeker
	charset   charset
	worksheet string // that it came from, if any
	want      []Role // of which the header has one
	chosen    []choice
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
	if t.worksheet != "" {
		return &scanner{in: in, sep: sep}, []byte{','}, nil
	}
	head, _ := in.Peek(256) // a failed read fails again in the scanner
	if m := sepLine.FindSubmatch(head); m != nil {
		declared = []byte{m[1][0]}
		_, err = in.Discard(len(m[0]))
	}
	return &scanner{in: in, sep: sep}, declared, err
}

// openTable finds the header: of the first rows that have a heading for a
// wanted role, under any separator, the one that is surest. If there is none,
// the table has no header and one cell a row.
func openTable(r io.ReadSeeker, opts Options, want ...Role) (t *table, err error) {
	t = &table{file: r, want: want, sep: noSeparator}
	if t.chosen, err = parseChoices(opts.Columns); err != nil {
		return nil, err
	}
	if err := t.decode(opts); err != nil {
		return nil, err
	}
	_, declared, err := t.scan(noSeparator)
	if err != nil {
		return nil, err
	}
	candidates := separators
	if declared != nil {
		candidates = declared
	}
	var best []int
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
			score := t.score(cells, s.row)
			if slices.Compare(score, best) <= 0 {
				continue
			}
			best, t.sep, t.header, t.headerRow = score, sep, slices.Clone(cells), s.row
			if len(s.cells) == 1 && declared == nil {
				t.sep = noSeparator
			}
		}
	}
	return t, nil
}

// decode finds the file's encoding, or puts its worksheet in its place.
func (t *table) decode(opts Options) (err error) {
	t.charset, err = detectCharset(t.file, opts, t.want[0] == roleLabel)
	if !errors.Is(err, errArchive) {
		if err == nil && opts.Worksheet != "" {
			return errors.New("--worksheet is for an .xlsx workbook, and this file is text")
		}
		return err
	}
	if _, err := t.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	sheet, err := workbook.Read(t.file, opts.Worksheet)
	if err != nil {
		return err
	}
	if sheet.HiddenRow > 0 {
		opts.warn("row %d is hidden, perhaps by a filter, but hidden rows are read like all others; delete those that are not meant", sheet.HiddenRow)
	}
	if sheet.HiddenColumn > 0 && t.want[0] == RoleName {
		opts.warn("column %s is hidden, but hidden columns are published like all others; leave one out with --column ignore=HEADING", columnName(sheet.HiddenColumn-1))
	}
	t.file, t.charset, t.worksheet = bytes.NewReader(sheet.CSV), charset{name: "xlsx"}, sheet.Name
	return nil
}

// score says how surely a row is the header, by numbers of which the first decides.
// It is nil for a row that cannot be. Products' cells may hold the other systems'
// headings, so spoq's own come first.
func (t *table) score(cells []string, row int) []int {
	chosen, own, all := 0, map[Role]bool{}, map[Role]bool{}
	for i, cell := range cells[:min(len(cells), maxColumns)] {
		role, rank := t.meaning(cell)
		if at := slices.IndexFunc(t.chosen, func(c choice) bool { return c.heads(cell) }); at >= 0 {
			chosen, role, rank = chosen+1, t.chosen[at].role, named
		} else if at := slices.IndexFunc(t.chosen, func(c choice) bool { return c.heading == columnName(i) }); at >= 0 && cell != "" && rank < mixed {
			role, rank = t.chosen[at].role, mixed
		}
		if rank >= spelled {
			own[role] = true
		}
		if rank >= mixed || role == RoleSerial && slices.Contains(t.want, role) && fold(cell) == "sn" {
			all[role] = true
		}
	}
	switch {
	case t.want[0] != RoleName && labelsIn(row, cells, nil) != nil:
	case slices.ContainsFunc(t.want, func(role Role) bool { return own[role] }):
		return []int{chosen, 1, len(own), -row, len(cells)}
	case chosen > 0 || slices.ContainsFunc(t.want, func(role Role) bool { return all[role] }):
		return []int{chosen, 0, len(all), -row, len(cells)}
	}
	return nil
}

// meaning is that of a heading in this kind of list. Among products, "label" is data.
func (t *table) meaning(heading string) (Role, rank) {
	role, rank := meaning(heading)
	if role == roleLabel && t.want[0] == RoleName {
		return RoleData, noRank
	}
	return role, rank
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
	return fmt.Errorf(`no column is headed "name" (the file starts with %s); put that heading above the products' names, or name their column with --column name=HEADING`, quote(first))
}
