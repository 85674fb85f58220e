package sheet

import (
	"encoding/csv"
	"io"
	"strings"
	"unicode"
)

// Writer writes UTF-8 CSV with commas. A cell that a spreadsheet would run as
// a formula gets an apostrophe in front, which this package's readers take off
// again. Every other cell is written as it is.
type Writer struct {
	csv   *csv.Writer
	cells []string
}

// NewWriter returns a Writer that buffers its output to w.
func NewWriter(w io.Writer) *Writer { return &Writer{csv: csv.NewWriter(w)} }

// Write writes one row.
func (w *Writer) Write(cells ...string) error {
	w.cells = w.cells[:0]
	for _, cell := range cells {
		if needsGuard(cell) {
			cell = "'" + cell
		}
		w.cells = append(w.cells, cell)
	}
	return w.csv.Write(w.cells)
}

// Flush writes what is buffered and returns the first error of any write.
func (w *Writer) Flush() error {
	w.csv.Flush()
	return w.csv.Error()
}

// needsGuard reports whether a cell starts a formula. It looks past
// apostrophes, so that guarding can be undone without doubt.
func needsGuard(cell string) bool {
	cell = strings.TrimLeftFunc(cell, func(r rune) bool { return r == '\'' || unicode.IsSpace(r) })
	for _, first := range cell {
		return strings.ContainsRune("=+-@＝＋－＠", first)
	}
	return false
}
