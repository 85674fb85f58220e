package sheet

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file finds the rows of a sheet that are no products, and the products
// that would be taken for its title.

// tableRule matches a cell of the line below a Markdown table's header.
var tableRule = regexp.MustCompile(`^(:?-+:?)?$`)

// fence matches a line that opens or closes a block of code, and holds nothing else.
var fence = regexp.MustCompile("^```+ ?[a-z]{0,12}[" + leftovers + "]*$")

// digitRun matches a number that is longer than the one in "EAN-13".
var digitRun = regexp.MustCompile(`\d{3}`)

// isDecoration reports whether a row holds nothing to read: the header again,
// as joining two files leaves, or the marks around a list copied from a chat.
func (t *table) isDecoration(row int, cells []string) bool {
	return slices.EqualFunc(cells, t.header, strings.EqualFold) ||
		len(cells) == 1 && fence.MatchString(cells[0]) ||
		t.sep == '|' && row == t.headerRow+1 && !slices.ContainsFunc(cells, func(cell string) bool { return !tableRule.MatchString(cell) })
}

// above calls do for the rows above the header until it fails.
func (t *table) above(do func(row int, cells []string) error) error {
	s, _, err := t.scan(t.sep)
	for err == nil && t.header != nil {
		var cells []string
		if cells, err = s.next(); err != nil || s.row >= t.headerRow {
			break
		}
		err = do(s.row, cells)
	}
	return err
}

// namesColumns reports whether a row has spoq's own headings for two of name, serial
// and GTIN. All others are words that a product's cells may hold.
func namesColumns(cells []string) bool {
	const longest = 24 // spares folding the cells that can be no heading
	var first Role
	for _, cell := range cells {
		if len(cell) > longest {
			continue
		}
		if role := spellings[fold(cell)]; role == RoleName || role == RoleSerial || role == RoleGTIN {
			if first != "" && first != role {
				return true
			}
			first = role
		}
	}
	return false
}

// repeatsHeader reports whether a row below the header is another one. A row without
// a number is held against all headings, which takes longer.
func (l *List) repeatsHeader(cells []string) bool {
	name := cellAt(cells, indexOf(l.columns, RoleName))
	if namesColumns(cells) || spellings[fold(name)] == RoleName {
		return true
	}
	heads := func(cell string) bool {
		role, rank := meaning(cell)
		return rank >= mixed && (role == RoleName || role == RoleSerial || role == RoleGTIN)
	}
	return len(cells) > 1 && !slices.ContainsFunc(cells, digitRun.MatchString) && heads(name) &&
		slices.ContainsFunc(cells, func(cell string) bool { return cell != name && heads(cell) })
}

func twoHeaders(first, second int) error {
	return fmt.Errorf("rows %d and %d both look like the header; delete the one that is a title, or give all products one header", first, second)
}

// checkProductTitle looks for another header above the one that was chosen.
// The products between the two would be left out.
func (t *table) checkProductTitle(opts Options) error {
	return t.above(func(row int, cells []string) error {
		if namesColumns(cells) {
			return twoHeaders(row, t.headerRow)
		}
		if slices.ContainsFunc(cells, func(cell string) bool { return spellings[fold(cell)] == RoleName }) {
			opts.warn("row %d was taken for a title and row %d for the header; any products between them are left out", row, t.headerRow)
		}
		return nil
	})
}

// checkLast refuses a last row that sums up the list or comments on it.
func checkLast(before, last Row, filled int) error {
	const remedy = "delete the row, or give it a serial if it is a product"
	alsoNames := []string{"soma", "suma", "summa", "somme"} // of brands and places
	switch {
	case sumName.MatchString(words(last.Serial)):
		return fmt.Errorf("%s looks like the sheet's sum and no serial; delete the row", quote(last.Serial))
	case last.Serial != "" || last.GTIN != "":
	case sumName.MatchString(words(last.Name)) && (before.Serial+before.GTIN != "" || !slices.Contains(alsoNames, fold(last.Name))):
		return fmt.Errorf("%s looks like the sheet's sum; %s", quote(last.Name), remedy)
	case filled == 1 && last.Line > before.Line+1 && (before.Serial != "" || before.GTIN != ""):
		return fmt.Errorf("%s looks like a note below the list; %s", quote(last.Name), remedy)
	}
	return nil
}

// namesSum reports whether a name starts or ends with a word such as "Total".
func namesSum(name string) bool {
	all := strings.Fields(words(name))
	return len(all) > 0 && (sumName.MatchString(all[0]) || sumName.MatchString(all[len(all)-1]))
}

// sums finds the rows in which a spreadsheet has added up serials or GTINs.
type sums struct {
	all, group [2]sum // the group is the rows since the last sum
}

type sum struct{ rows, total, largest uint64 }

// isTotal reports whether a number in a row with a name adds up the rows, or counts them.
// The product before it may show that the name is no sum's.
func (s sum) isTotal(number uint64, name, before string) bool {
	if name == before {
		return false
	}
	switch number {
	case s.largest + 1: // the next serial
		return number == s.total && sumName.MatchString(words(name))
	case s.total: // short serials may add up by chance, and a GTIN may stand twice
		return number > s.largest && (sumName.MatchString(words(name)) || namesSum(name) && !namesSum(before) || number > 1e6 || s.rows > 2 && number > 2*s.largest && number > 100)
	}
	return number == s.rows && sumName.MatchString(words(name))
}

// ends reports whether a row is the sum of those above, and else counts it.
func (s *sums) ends(name, before, serial, gtin string) bool {
	var values [2]uint64
	for i, cell := range []string{serial, gtin} {
		if cell == "" || cell[0] < '0' || cell[0] > '9' {
			continue
		}
		values[i], _ = strconv.ParseUint(withoutFraction(cell), 10, 63) // what is no number counts as 0
		for _, above := range []sum{s.all[i], s.group[i]} {
			if values[i] > 0 && above.isTotal(values[i], name, before) {
				s.group = [2]sum{}
				return true
			}
		}
	}
	for i, value := range values {
		for _, to := range []*sum{&s.all[i], &s.group[i]} {
			to.rows, to.total, to.largest = to.rows+1, to.total+value, max(to.largest, value)
		}
	}
	return false
}

func countFilled(cells []string) (n int) {
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}
