package barcode

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/spoqchain/spoq/internal/physical/keyboard"
)

// A slip is a way in which a scanner garbles a code: what it did, as the end of
// "the scanner may have", and what to do about it. Recognising one only ever
// turns a mismatch into an unfinished check. No repaired text is trusted.
type slip struct{ deed, remedy string }

var (
	droppedSeparator = slip{"dropped a separator, so that one element ran into the next", "set it to send FNC1 as GS (ASCII 29)"}
	typedSeparator   = slip{"typed a separator as other characters", droppedSeparator.remedy}
	capsLock         = slip{"typed with caps lock on, or changed the case", "turn caps lock and its case conversion off"}
	cutShort         = slip{"cut the scan short", "let it finish, or slow its typing down"}
	scannedTwice     = slip{"read the code twice in a row", "clear the field"}
	affixed          = slip{"added a prefix or a suffix", "turn those off in its settings"}
	shortUPC         = slip{"sent a UPC-E in its short form", "set it to expand UPC-E to UPC-A"}
	plainCode        = slip{"read the pack's plain EAN or UPC, or cut the scan short", "aim at the product's code that has a serial"}
	garbled          = slip{"dropped a separator, cut the scan short or added to it", "check its settings"}
)

func otherLayout(name string) slip {
	return slip{"typed as a US keyboard into another layout, such as " + name, "set it to the computer's layout"}
}

func (s slip) String() string {
	return fmt.Sprintf("the scanner may have %s: %s, and scan again", s.deed, s.remedy)
}

// Patterns for what scanners, and the programs behind them, write for keys that do not print.
const (
	punctuation   = `[^\pL\pN]`
	separatorName = `(?i:GS|FNC1|F8|0{0,2}29|[0\\]?[xu]?0*1D)`
	endName       = `(?i:CR|LF|ENTER|TAB|ETX|EOT)`
)

var (
	// separatorText is all that stands in place of one separator.
	separatorText = regexp.MustCompile(`^(?:\pL|` + punctuation + `*(?:` + separatorName + punctuation + `*)?)$`)
	// suffixText is all that follows a scan. It is never what numbers a serial's variants, such as "B" or "-2".
	suffixText = regexp.MustCompile(`^(?:(?:` + punctuation + `|` + endName + `|(?i:GS|FNC1))+|[^\pL\pN./_-].*)$`)
	// foreignText is a separator in a text that cannot be read with it.
	foreignText = regexp.MustCompile(`[{\[<]` + separatorName + `[}\]>]|\\` + separatorName + `|[^\]\pL\w!"%-/:-?]`)
	// codeText is a code between a prefix and a suffix.
	codeText = regexp.MustCompile(`(?:https?://|\(01\)|01\d{14})[\w!"%-/:-?\x1d]*|\d{8,14}`)
)

// explain adds to Parse's refusal of a text what a scanner may have done. None sends a
// whole element with a wrong check digit.
func explain(err error, text string) error {
	if s, ok := whyUnreadable(text); ok {
		return fmt.Errorf("%w; %s", err, s)
	} else if len(text) <= maxText && text != "" && (only(text, digits) || !errors.Is(err, checkDigitError(aiGTIN))) {
		return fmt.Errorf("%w; %s", err, garbled)
	}
	return err
}

// whyUnreadable names the slip whose undoing makes a refused text readable.
func whyUnreadable(text string) (slip, bool) {
	if len(text) > maxText {
		return slip{}, false
	}
	readable := func(repaired string) bool {
		_, err := Parse(repaired)
		return err == nil
	}
	text = strings.TrimSpace(text)
	if readable(once(text)) {
		return scannedTwice, true
	}
	if readable(swapCase(text)) {
		return capsLock, true
	}
	separated := foreignText.ReplaceAllLiteralString(text, separator)
	if strings.Contains(strings.Trim(separated, separator), separator) && readable(separated) {
		return typedSeparator, true
	}
	for _, l := range keyboard.Layouts {
		if undone := l.Undo(text); readable(undone) || readable(swapCase(undone)) {
			return otherLayout(l.Name), true
		}
	}
	return affixed, !only(text, digits) && slices.ContainsFunc(codeText.FindAllString(text, -1), readable)
}

// once returns the first half of a text that says the same twice, and any other text whole.
func once(text string) string {
	first, second := strings.TrimSpace(text[:len(text)/2]), strings.TrimSpace(text[(len(text)+1)/2:])
	if first == second {
		return first
	}
	return text
}

func swapCase(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsUpper(r) {
			return unicode.ToLower(r)
		}
		return unicode.ToUpper(r)
	}, text)
}

// A typing is what a scanner's keys can make of a serial while the GTIN survives.
type typing struct {
	slip
	of func(serial string) string
}

var typings = func() []typing {
	all := []typing{{capsLock, swapCase}, {capsLock, strings.ToUpper}, {capsLock, strings.ToLower}}
	for _, l := range keyboard.Layouts {
		if l.Type(digits) == digits {
			all = append(all, typing{otherLayout(l.Name), l.Type})
		}
		// Caps lock gives the digits back to a layout such as the French, which has them on Shift.
		all = append(all, typing{otherLayout(l.Name), func(serial string) string {
			return strings.Map(func(r rune) rune {
				if unicode.IsDigit(r) {
					return r
				}
				return []rune(l.Type(string(r)))[0]
			}, swapCase(serial))
		}})
	}
	return all
}()

// serialSlip names a slip, other than a cut, that makes got of the serial meant.
func serialSlip(meant, got string) (slip, bool) {
	if rest, ok := strings.CutPrefix(got, meant); ok {
		return whyLonger(rest)
	}
	for _, t := range typings {
		if rest, ok := strings.CutPrefix(got, t.of(meant)); ok {
			if _, explained := whyLonger(rest); explained || rest == "" {
				return t.slip, true
			}
		}
	}
	return slip{}, false
}

// whyLonger names the slip that puts rest behind a serial.
func whyLonger(rest string) (slip, bool) {
	switch {
	case runTogether(rest):
		return droppedSeparator, true
	case afterSeparator(rest):
		return typedSeparator, true
	}
	return affixed, suffixText.MatchString(rest)
}

// runTogether reports whether text is valid elements whose separators were
// dropped or typed as text. A date or a key is evidence enough, whatever follows
// it. It tries every split, so text must be short.
func runTogether(text string) bool {
	ai, f, ok := leadingAI(text)
	if !ok {
		return false
	}
	text = text[len(ai):]
	for n := min(f.max, len(text)); n >= f.min; n-- {
		rest := text[n:]
		if (element{ai, text[:n]}).validate() != nil {
			continue
		}
		if f.date || f.keyed > 0 || rest == "" || suffixText.MatchString(rest) || afterSeparator(rest) {
			return true
		}
	}
	return false
}

// afterSeparator is runTogether for a text that may start with a separator's stand-in.
func afterSeparator(text string) bool {
	for i := range len(text) {
		if separatorText.MatchString(text[:i]) && runTogether(text[i:]) {
			return true
		}
	}
	return false
}

// gtinSlip names a slip that makes bare digits of a code. One time in ten they
// end in a correct check digit, and so read as another product's GTIN.
func gtinSlip(meant Code, got string) (slip, bool) {
	const dated = 8 // the digits of a date and its AI, which may stand before the GTIN
	whole := aiGTIN + meant.GTIN
	if meant.Serial != "" {
		whole += aiSerial + meant.Serial
	}
	switch {
	case !gtinShaped(got):
		return slip{}, false
	case strings.Contains(whole, got), formats[got[:2]].date && validDate(got[2:dated]) && strings.HasPrefix(whole, got[dated:]):
		return cutShort, true
	case strings.Contains(got, printed(meant.GTIN)):
		return affixed, true
	}
	return shortUPC, len(got) == 8 && "00"+expandUPCE(got) == meant.GTIN
}

// printed returns a GTIN of 14 digits at the shortest length that holds it.
func printed(gtin string) string {
	for _, n := range []int{8, 12, 13} {
		if only(gtin[:gtinDigits-n], "0") {
			return gtin[gtinDigits-n:]
		}
	}
	return gtin
}

// expandUPCE puts back the zeros whose place the last digit before the check digit tells.
func expandUPCE(e string) string {
	switch mode := e[6]; {
	case mode <= '2':
		return e[:3] + e[6:7] + "0000" + e[3:6] + e[7:]
	case mode <= '4':
		kept := 1 + mode - '0'
		return e[:kept] + "00000" + e[kept:6] + e[7:]
	}
	return e[:6] + "0000" + e[6:]
}
