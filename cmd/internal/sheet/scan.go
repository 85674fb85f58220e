package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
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

	raw   []byte // the cell as it stands, for as long as it may have to be read again
	again []byte // what is to be read before more of the file
}

// next returns the next row that is not empty, without its empty last cells,
// or io.EOF. The slice is valid until the next call.
func (s *scanner) next() ([]string, error) {
	for {
		if _, err := s.in.Peek(1); err != nil && len(s.again) == 0 {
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

var (
	errUnclosed = errors.New("a quotation mark opens the cell and none closes it; close or remove it")
	errTrailing = errors.New(`text follows the cell's closing quotation mark; inside quotes, write " as ""`)
	errLongRow  = fmt.Errorf("the row is longer than %d KiB; shorten it, or look for an unclosed quotation mark", maxRow>>10)
)

// readCell fills s.cell and reports whether the row has another.
//
// Some programs quote nothing, so a quotation mark that cannot enclose the cell is part
// of its text. Between commas or semicolons that is believed only of one whose
// partner is in the same cell, since there a mark is usually a quote that went wrong.
func (s *scanner) readCell() (more bool, err error) {
	size := s.size
	s.raw = s.raw[:0]
	more, err = s.readAs(start)
	if errors.Is(err, errTrailing) && bytes.IndexByte(s.raw, s.sep) < 0 && bytes.IndexByte(s.raw, '\n') < 0 ||
		(s.sep == '\t' || s.sep == noSeparator) && (errors.Is(err, errTrailing) || errors.Is(err, errUnclosed) || errors.Is(err, errLongRow)) {
		s.again, s.size = slices.Concat(s.raw, s.again), size
		return s.readAs(bare)
	}
	return more, err
}

type state int

const (
	start state = iota
	bare
	quoted
	closed
)

func (s *scanner) readAs(state state) (more bool, err error) {
	for s.cell = s.cell[:0]; ; {
		b, err := s.readByte()
		if err == nil && state != bare {
			s.raw = append(s.raw, b)
		}
		switch {
		case errors.Is(err, io.EOF) && state == quoted:
			return false, errUnclosed
		case errors.Is(err, io.EOF):
			return false, checkText(s.cell)
		case err != nil:
			return false, err
		case state == quoted && b == '"':
			state = closed
		case state == quoted:
			s.cell = append(s.cell, b)
		case state == closed && b == '"' && s.raw[len(s.raw)-2] == '"':
			state, s.cell = quoted, append(s.cell, b)
		case b == '\n', b == s.sep && b != noSeparator:
			return b != '\n', checkText(s.cell)
		case state != bare && (b == ' ' || b == '\t'):
		case state == closed:
			return false, errTrailing
		case state == start && b == '"':
			state = quoted
		default:
			state = bare
			s.cell = append(s.cell, b)
		}
	}
}

// readByte returns the row's next byte, with every line ending as '\n'.
func (s *scanner) readByte() (b byte, err error) {
	if s.size++; s.size > maxRow {
		return 0, errLongRow
	}
	if len(s.again) > 0 {
		b, s.again = s.again[0], s.again[1:]
		return b, nil
	}
	if b, err = s.in.ReadByte(); b == '\r' {
		// CR CR LF is what a CRLF writer leaves in a Windows text-mode file.
		if next, _ := s.in.Peek(2); string(next) == "\r\n" {
			s.skip('\r')
		}
		s.skip('\n')
		b = '\n'
	}
	return b, err
}

func (s *scanner) skip(b byte) {
	if next, err := s.in.Peek(1); err == nil && next[0] == b {
		_, _ = s.in.Discard(1) // it is in the buffer
	}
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
	if labelscan.Find(value) != nil {
		return "[a label]"
	}
	if utf8.RuneCountInString(value) > 60 {
		return fmt.Sprintf("%.60q…", value)
	}
	return fmt.Sprintf("%q", value)
}
