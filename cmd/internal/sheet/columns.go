package sheet

import (
	"fmt"
	"slices"
	"strings"
)

// Column is one column of a list.
type Column struct {
	Letter  string `json:"column"`
	Heading string `json:"heading"`
	Role    Role   `json:"role"`
}

func (c Column) String() string { return fmt.Sprintf("%s (%s)", c.Letter, quote(c.Heading)) }

// flag returns the flag that gives the column a role, as it is typed into a shell.
func (c Column) flag(role Role) string {
	heading := c.Heading
	if len(heading) > 60 || strings.ContainsFunc(heading, func(r rune) bool { return !inWord(r) && !strings.ContainsRune(" _-./,()#:°'", r) }) {
		heading = c.Letter
	}
	if strings.ContainsFunc(heading, func(r rune) bool { return !inWord(r) && r != '_' }) {
		return fmt.Sprintf(`--column "%s=%s"`, role, heading)
	}
	return fmt.Sprintf("--column %s=%s", role, heading)
}

// A choice is one of [Options.Columns].
type choice struct {
	role    Role
	heading string // or a column's letter
}

func parseChoices(texts []string) (choices []choice, err error) {
	for _, text := range texts {
		role, heading, _ := strings.Cut(text, "=")
		c := choice{Role(fold(role)), clean(heading)}
		switch {
		case string(spellings[string(c.role)]) != string(c.role) && c.role != RoleData && c.role != RoleIgnore, c.role == "", c.heading == "":
			return nil, fmt.Errorf("--column takes ROLE=HEADING and not %s; the roles are name, serial, gtin, fingerprint, batch, parts, data and ignore", quote(text))
		case c.role != RoleData && c.role != RoleIgnore && slices.ContainsFunc(choices, func(other choice) bool { return other.role == c.role }):
			return nil, fmt.Errorf("--column names two columns as %s; give one", c.role)
		}
		choices = append(choices, c)
	}
	return choices, nil
}

func (c choice) heads(cell string) bool {
	return cell == c.heading || fold(cell) == fold(c.heading) && fold(cell) != ""
}

// find returns the one column with the heading as it is typed, else with one like it,
// else with that letter.
func (c choice) find(columns []Column) (int, error) {
	for _, fits := range []func(Column) bool{
		func(column Column) bool { return column.Heading == c.heading },
		func(column Column) bool { return c.heads(column.Heading) },
		func(column Column) bool { return column.Letter == c.heading },
	} {
		if i := slices.IndexFunc(columns, fits); i >= 0 && slices.ContainsFunc(columns[i+1:], fits) {
			return 0, fmt.Errorf("several columns are headed %s; give --column the letter of one, such as %s", quote(c.heading), columns[i].Letter)
		} else if i >= 0 {
			return i, nil
		}
	}
	var headings []string
	for _, column := range columns[:min(len(columns), 30)] {
		headings = append(headings, quote(column.Heading))
	}
	return 0, fmt.Errorf("no column is headed %s, as --column has it; the headings are %s", quote(c.heading), strings.Join(headings, ", "))
}

// columns gives each role to the column that has the best claim to it, and returns
// the columns' ranks too. Of two foreign headings, the first wins.
func (t *table) columns() ([]Column, []rank, error) {
	if len(t.header) > maxColumns {
		return nil, nil, fmt.Errorf("row %d has more than %d columns; remove some", t.headerRow, maxColumns)
	}
	if t.header == nil && len(t.chosen) > 0 {
		return nil, nil, fmt.Errorf("none of the first %d rows has the heading %s, as --column has it", maxTitleRows, quote(t.chosen[0].heading))
	}
	columns, ranks := make([]Column, len(t.header)), make([]rank, len(t.header))
	for i, heading := range t.header {
		columns[i] = Column{Letter: columnName(i), Heading: strings.Join(strings.Fields(heading), " ")}
		columns[i].Role, ranks[i] = t.meaning(heading)
		if columns[i].Role == RoleSerial && t.want[0] == RoleSerial && fold(heading) == "sn" {
			ranks[i] = mixed
		}
	}
	for _, c := range t.chosen {
		i, err := c.find(columns)
		if err == nil && ranks[i] == named && columns[i].Role != c.role {
			err = fmt.Errorf("--column names column %v as both %s and %s; give one", columns[i], columns[i].Role, c.role)
		}
		if err != nil {
			return nil, nil, err
		}
		columns[i].Role, ranks[i] = c.role, named
	}
	best, seen := map[Role]rank{}, map[string]Column{}
	for i, c := range columns {
		best[c.Role] = max(best[c.Role], ranks[i])
	}
	for i := range columns {
		c := &columns[i]
		_, taken := seen["="+string(c.Role)]
		if ranks[i] < max(best[c.Role], mixed) || taken && ranks[i] < spelled {
			c.Role = RoleData
		}
		key, what := "="+string(c.Role), string(c.Role)
		if c.Role == RoleData {
			key, what = ":"+c.Heading, c.Heading
		}
		if first, ok := seen[key]; ok && what != "" && c.Role != RoleIgnore {
			return nil, nil, fmt.Errorf("row %d: columns %v and %v both stand for %s; rename or remove one, or choose with --column", t.headerRow, first, *c, quote(what))
		}
		seen[key] = *c
	}
	return columns, ranks, nil
}

// indexOf returns the place of the column with a role, or -1.
func indexOf(columns []Column, role Role) int {
	return slices.IndexFunc(columns, func(c Column) bool { return c.Role == role })
}

// cellAt returns a row's cell, or "" where it has none.
func cellAt(cells []string, i int) string {
	if i < 0 || i >= len(cells) {
		return ""
	}
	return cells[i]
}
