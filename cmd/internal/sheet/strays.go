package sheet

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// This file finds the rows of a sheet that are no products, and the products
// that would be taken for its title.

// tableRule matches a cell of the line below a Markdown table's header.
var tableRule = regexp.MustCompile(`^(:?-+:?)?$`)

// isDecoration reports whether a row holds nothing to read: the header again,
// as joining two files leaves, or the marks around a list copied from a chat.
func (t *table) isDecoration(row int, cells []string) bool {
	return slices.EqualFunc(cells, t.header, strings.EqualFold) ||
		len(cells) == 1 && strings.HasPrefix(cells[0], "```") ||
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

// namesColumns reports whether a row has headings for two of name, serial and
// GTIN. The other roles' headings are words that a product's cells may hold.
func namesColumns(cells []string) bool {
	const longest = 24 // spares folding the cells that can be no heading
	var first Role
	for _, cell := range cells {
		if len(cell) > longest {
			continue
		}
		if role := headings[fold(cell)]; role == RoleName || role == RoleSerial || role == RoleGTIN {
			if first != "" && first != role {
				return true
			}
			first = role
		}
	}
	return false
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
		if t.rolesIn(cells)[RoleName] {
			opts.warn("row %d was taken for a title and row %d for the header; any products between them are left out", row, t.headerRow)
		}
		return nil
	})
}

// checkLast refuses a last row that sums up the list or comments on it.
func checkLast(before, last Row, filled int) error {
	const remedy = "delete the row, or give it a serial if it is a product"
	switch {
	case last.Serial != "" || last.GTIN != "":
	case slices.Contains([]string{"total", "totals", "grandtotal", "sum", "summe", "gesamt"}, fold(last.Name)):
		return fmt.Errorf("row %d: %s looks like the sheet's sum; %s", last.Line, quote(last.Name), remedy)
	case filled == 1 && last.Line > before.Line+1 && (before.Serial != "" || before.GTIN != ""):
		return fmt.Errorf("row %d: %s looks like a note below the list; %s", last.Line, quote(last.Name), remedy)
	}
	return nil
}

func countFilled(cells []string) (n int) {
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}
