package sheet

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

// noSeparator makes each row one cell. No UTF-8 text holds this byte.
const noSeparator = 0xff

// scanner splits text into rows of cells. Package encoding/csv would not do:
// it skips empty rows uncounted, ends no row at a lone CR, has no bound on a
// row, and takes the inch sign in `12" pizza` only in a mode where one
// unclosed quote silently swallows the rest of the file.
type scanner struct {
	in    *bufio.Reader
	sep   byte
	row   int // the last row read, counted from 1
	size  int // bytes read of that row
	cell  []byte
	cells []string
}

// next returns the next row that is not empty, without its empty last cells,
// or io.EOF. The slice is valid until the next call.
func (s *scanner) next() ([]string, error) {
	for {
		if _, err := s.in.Peek(1); err != nil {
			return nil, err
		}
		s.row++
		if s.row > maxRows {
			return nil, fmt.Errorf("the file has more than %d rows; divide it", maxRows)
		}
		s.size, s.cells = 0, s.cells[:0]
		used := 0
		for more := true; more; {
			var err error
			if more, err = s.readCell(); err != nil {
				return nil, fmt.Errorf("row %d, column %s: %w", s.row, columnName(len(s.cells)), err)
			}
			s.cells = append(s.cells, clean(string(s.cell)))
			if s.cells[len(s.cells)-1] != "" {
				used = len(s.cells)
			}
		}
		if used > 0 {
			return s.cells[:used], nil
		}
	}
}

// readCell fills s.cell and reports whether the row has another.
func (s *scanner) readCell() (more bool, err error) {
	const (
		start = iota
		bare
		quoted
		closed
	)
	s.cell = s.cell[:0]
	for state := start; ; {
		b, err := s.readByte()
		switch {
		case errors.Is(err, io.EOF) && state == quoted:
			return false, errors.New("a quotation mark opens the cell and none closes it; close or remove it")
		case errors.Is(err, io.EOF):
			return false, checkText(s.cell)
		case err != nil:
			return false, err
		case state == quoted && b == '"':
			if s.skip('"') {
				s.cell = append(s.cell, b)
			} else {
				state = closed
			}
		case state == quoted:
			s.cell = append(s.cell, b)
		case b == '\n', b == s.sep && b != noSeparator:
			return b != '\n', checkText(s.cell)
		case state != bare && (b == ' ' || b == '\t'):
		case state == closed:
			return false, errors.New(`text follows the cell's closing quotation mark; inside quotes, write " as ""`)
		case state == start && b == '"':
			state = quoted
		default:
			state = bare
			s.cell = append(s.cell, b)
		}
	}
}

// readByte returns the row's next byte, with every line ending as '\n'.
func (s *scanner) readByte() (byte, error) {
	if s.size++; s.size > maxRow {
		return 0, fmt.Errorf("the row is longer than %d KiB; shorten it, or look for an unclosed quotation mark", maxRow>>10)
	}
	b, err := s.in.ReadByte()
	if b == '\r' {
		// CR CR LF is what a CRLF writer leaves in a Windows text-mode file.
		if next, _ := s.in.Peek(2); string(next) == "\r\n" {
			s.skip('\r')
		}
		s.skip('\n')
		b = '\n'
	}
	return b, err
}

func (s *scanner) skip(b byte) bool {
	if next, err := s.in.Peek(1); err != nil || next[0] != b {
		return false
	}
	_, err := s.in.Discard(1)
	return err == nil
}

func checkText(cell []byte) error {
	if len(cell) > maxCell {
		return fmt.Errorf("the cell is longer than %d KiB; shorten it", maxCell>>10)
	}
	for i := 0; i < len(cell); {
		r, n := utf8.DecodeRune(cell[i:])
		if r == 0 || r == utf8.RuneError && n == 1 {
			return errors.New("the cell is not text in the file's encoding; " + encodingRemedy)
		}
		i += n
	}
	return nil
}

// clean removes what nobody sees around a cell, and the wrappings that keep a
// spreadsheet from reading it as a number or a formula. A no-break space
// becomes the plain one that whoever looks for the cell will type.
func clean(cell string) string {
	cell = strings.ReplaceAll(cell, "\u00a0", " ")
	cell = strings.TrimFunc(cell, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\u200e' || r == '\x1a'
	})
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.IndexByte(cell[2:], '"') == len(cell)-3 {
		return cell[2 : len(cell)-1]
	}
	if strings.HasPrefix(cell, "'") && needsGuard(cell[1:]) {
		return cell[1:]
	}
	return cell
}

// columnName returns a spreadsheet's letters for the column with index i.
func columnName(i int) string {
	if i < 26 {
		return string(rune('A' + i))
	}
	return columnName(i/26-1) + columnName(i%26)
}

// quote makes a value safe and short enough for a message.
func quote(value string) string {
	if utf8.RuneCountInString(value) > 60 {
		return fmt.Sprintf("%.60q…", value)
	}
	return fmt.Sprintf("%q", value)
}
