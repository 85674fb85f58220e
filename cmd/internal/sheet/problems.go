package sheet

import (
	"fmt"
	"strings"
)

// MaxProblems is the number of bad rows that an error names.
const MaxProblems = 20

// Problems are what is wrong with the rows of a list. Their text has a line for each.
type Problems struct {
	first         []error
	rows, lastRow int
}

// Add notes something that is wrong with a row. Rows come in their order.
func (p *Problems) Add(row int, err error) { p.add(row, fmt.Errorf("row %d: %w", row, err)) }

func (p *Problems) add(row int, err error) {
	if row != p.lastRow {
		p.rows, p.lastRow = p.rows+1, row
	}
	if p.rows <= MaxProblems {
		p.first = append(p.first, err)
	}
}

// stop notes the error that ended the reading, if there was one.
func (p *Problems) stop(err error) {
	if err != nil {
		p.first = append(p.first, err)
	}
}

// Err returns the problems, or nil if there are none.
func (p *Problems) Err() error {
	if len(p.first) == 0 {
		return nil
	}
	return p
}

func (p *Problems) Error() string {
	var lines []string
	if p.rows > MaxProblems {
		lines = append(lines, fmt.Sprintf("%d rows must be corrected, of which these are the first %d:", p.rows, MaxProblems))
	} else if p.rows > 1 {
		lines = append(lines, fmt.Sprintf("%d rows must be corrected:", p.rows))
	}
	for _, err := range p.first {
		lines = append(lines, err.Error())
	}
	return strings.Join(lines, "\n")
}

func (p *Problems) Unwrap() []error { return p.first }

// doubts holds back the warnings of one kind about single rows.
type doubts struct {
	first []string
	count int
}

func (d *doubts) add(format string, args ...any) {
	if d.count++; d.count <= maxWarnings {
		d.first = append(d.first, fmt.Sprintf(format, args...))
	}
}

// tell gives the warnings, and counts the rows that are not named.
func (d *doubts) tell(opts Options, others string) {
	for _, line := range d.first {
		opts.warn("%s", line)
	}
	if d.count > maxWarnings {
		opts.warn("%d more rows %s", d.count-maxWarnings, others)
	}
}
