// Package sheet reads lists of products, serials and labels as people save them from
// spreadsheets and scanners, and writes CSV whose cells stay text there.
//
// Every error and warning that concerns a row names it as a spreadsheet
// numbers it, is safe to print on a terminal, and shows no label.
package sheet

import "fmt"

const (
	maxProducts  = 10_000_000
	maxRows      = 3 * maxProducts // empty ones included
	maxRow       = 192 << 10       // a row must fit a stored entry
	maxCell      = 96 << 10        // the largest fingerprint fits, in base64
	maxColumns   = 1024
	maxTitleRows = 50
	maxWarnings  = 100 // of one kind

	// A sheet that once had more columns leaves their separators behind.
	leftovers = ",; \t"
)

// Options adjust reading. The zero value detects all that it can and drops warnings.
type Options struct {
	// Encoding names the encoding of a file without a byte-order mark.
	Encoding string
	// Worksheet names the one to read of a workbook's.
	Worksheet string
	// Columns give columns their roles outright, each as ROLE=HEADING.
	Columns []string
	// Check may refuse a product for reasons of its own.
	Check func(Row) error
	// Warn receives one line for each doubt that does not stop the reading.
	Warn func(string)
}

func (o Options) warn(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}
