package verdicttext

import (
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"
)

// JSON returns a writer for a [encoding/json.Encoder] that may be writing to a
// terminal. It escapes the controls that JSON allows as they are, so the value
// stays the same.
func JSON(w io.Writer) io.Writer { return escaper{w} }

type escaper struct{ io.Writer }

func (e escaper) Write(data []byte) (int, error) {
	out := make([]byte, 0, len(data))
	for _, r := range string(data) {
		if r > '~' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			out = fmt.Appendf(out, `\u%04x`, r)
		} else {
			out = utf8.AppendRune(out, r)
		}
	}
	if _, err := e.Writer.Write(out); err != nil {
		return 0, err
	}
	return len(data), nil
}
