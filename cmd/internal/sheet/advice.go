package sheet

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// advice finds the columns that may not hold what they are taken for.
type advice struct {
	columns []evidence
	rows    int
	name    string   // of the first product
	ids     int      // names that look like a record's ID
	lots    []string // batches that look like lot numbers with a slash
}

// evidence is what the cells of a column have shown.
type evidence struct {
	quantity      bool // by its heading
	filled, other bool // it holds something, and something that is no GTIN
	many          string
	manyRow       int
}

func newAdvice(columns []Column) *advice {
	a := &advice{columns: make([]evidence, len(columns))}
	for i, c := range columns {
		a.columns[i].quantity = quantityHeading.MatchString(words(c.Heading))
	}
	return a
}

var (
	pieces   = regexp.MustCompile(`(?i)^-?\d[\d,. ']*(pcs?|pieces?|units?|ea|each|nos|stk|stück|st|x)?\.?$`)
	onePiece = regexp.MustCompile(`^1([.,]0{1,2}|\.0{4,})?($|[^\d,.'])`)
)

func (a *advice) add(row Row, cells []string) {
	for i, cell := range cells[:min(len(cells), len(a.columns))] {
		if e := &a.columns[i]; cell != "" {
			if e.filled = true; !e.other {
				digits, err := parseGTIN(cell)
				e.other = err != nil || len(digits) < 12 || doubtGTIN(digits) != ""
			}
			if e.quantity && e.manyRow == 0 && !onePiece.MatchString(cell) && pieces.MatchString(cell) {
				e.many, e.manyRow = cell, row.Line
			}
		}
	}
	if a.rows++; a.rows == 1 {
		a.name = row.Name
	}
	if row.Name == row.Serial || !strings.Contains(row.Name, " ") &&
		(strings.ContainsFunc(row.Name, unicode.IsDigit) || strings.ContainsFunc(row.Name, unicode.IsUpper) && !strings.ContainsFunc(row.Name, unicode.IsLower)) {
		a.ids++
	}
	if len(a.lots) < 5 && isLot(row.Batch) {
		if lot := quote(strings.Join(row.Batch, "/")); !slices.Contains(a.lots, lot) {
			a.lots = append(a.lots, lot)
		}
	}
}

// isLot reports whether the levels of a batch look like the pieces of a lot number or of "N/A".
func isLot(levels []string) bool {
	if len(levels) < 2 {
		return false
	}
	last := levels[len(levels)-1]
	return slices.ContainsFunc(levels, func(level string) bool { return !strings.ContainsFunc(level, unicode.IsLetter) }) ||
		isDigits(last[:1]) || len(last) == 1 && (strings.ContainsFunc(levels[0], unicode.IsDigit) || isPlaceholder(strings.Join(levels, "/")))
}

func (a *advice) tell(opts Options, columns []Column, ranks []rank) {
	for i, c := range columns {
		if c.Role != RoleData || ranks[i] == named || !a.columns[i].filled {
			continue
		}
		role, rank := meaning(c.Heading)
		if !a.columns[i].other && role == RoleData {
			role = RoleGTIN
		}
		// Its rival may have won by a guess, or by standing first.
		if rival := indexOf(columns, role); (role == RoleSerial || role == RoleGTIN || role == RoleName && rank >= mixed) && (rival < 0 || ranks[rival] <= rank) ||
			role == RoleSerial && rank >= mixed && !a.columns[rival].filled {
			opts.warn("column %v is kept as plain data; head it %q, or give %s, if that is what it holds", c, role, c.flag(role))
		}
		if e := a.columns[i]; e.manyRow > 0 {
			opts.warn("each row becomes one product, whatever the quantity in column %v says, such as %s in row %d; give each piece a row of its own",
				c, quote(e.many), e.manyRow)
		}
		if costHeading.MatchString(words(c.Heading)) {
			opts.warn("buyers will read column %v, like all of a product's row; if it holds your costs, leave it out with %s", c, c.flag(RoleIgnore))
		}
	}
	a.tellIDs(opts, columns, ranks)
	if i := indexOf(columns, RoleBatch); len(a.lots) > 0 && ranks[i] != named {
		opts.warn("a slash in column %v is taken for nested packing, as in pallet-1/case-7, and so it is in %s; to keep them as lot numbers, give %s or head the column \"lot\"",
			columns[i], strings.Join(a.lots, ", "), columns[i].flag(RoleData))
	}
}

// tellIDs warns where a system has put its record's ID under "name", and the name beside it.
func (a *advice) tellIDs(opts Options, columns []Column, ranks []rank) {
	at, likelier, best := indexOf(columns, RoleName), -1, noRank
	for i, c := range columns {
		if role, rank := meaning(c.Heading); role == RoleName && rank > best && c.Role == RoleData && a.columns[i].filled {
			likelier, best = i, rank
		}
	}
	if 2*a.ids <= a.rows || likelier < 0 || ranks[at] == named {
		return
	}
	flags := columns[likelier].flag(RoleName)
	if indexOf(columns, RoleSerial) < 0 {
		flags += " " + columns[at].flag(RoleSerial)
	}
	opts.warn("column %v seems to hold the system's record ID, such as %s, and buyers will read that as the product's name; if column %v has the names, give %s",
		columns[at], quote(a.name), columns[likelier], flags)
}
