package verdicttext

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Text makes someone else's words safe to show within one line. White space
// becomes a plain space. What could steer a terminal or turn the direction of
// the words around it becomes U+FFFD, so that the reader sees the attempt.
func Text(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case r == '\u200e' || r == '\u200f' || r == '\u061c':
			return -1 // marks that honest right-to-left text is full of
		case unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r):
			return utf8.RuneError
		}
		return r
	}, s)
}

// Clip is [Text], cut to at most n characters and an ellipsis.
func Clip(s string, n int) string {
	for i := range s {
		if n--; n < 0 {
			return Text(s[:i]) + "…"
		}
	}
	return Text(s)
}
