// Package labelscan finds labels in what scanners type and their programs save.
//
// A label's checksum makes it safe to try every way in which a text may have been
// changed on its way. The store's address behind a label has no checksum, but a
// wrong one can only keep the product's entries from being found.
package labelscan

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/physical/keyboard"
)

// Found is one label in a text, or what is left of one.
type Found struct {
	Label entries.Label
	// Layout names the keyboard layout that it was typed into, if that changed it.
	Layout string
	// Err says why it cannot be read. It quotes nothing.
	Err error
}

// Warning explains a label that has a Layout.
func (f Found) Warning() string {
	return fmt.Sprintf("the scanner types as a US keyboard and this computer reads it as %s; "+
		"labels are read all the same, but set the scanner to that layout before it scans anything else", f.Layout)
}

const (
	prefix   = "spoq:"
	bodySize = 181
	longest  = 4096 // bytes that a label with its store's address can take in any layout
	// stump is the shortest run of base32 that is taken for a label without its start.
	stump = 64
)

var (
	errDamaged = fmt.Errorf("the label is %w: copy or scan it again", entries.ErrMistyped)

	store = regexp.MustCompile(`(?i)^(\?store=?|%3Fstore%3D)((?:https?://)?[\w.~%+:/-]*)`)
	// A page's address may follow a store's with nothing between them.
	nextLink = regexp.MustCompile(`(?i)^(.+?)https?://`)
	isLink   = regexp.MustCompile(`(?i)^https?://`)
	runsOn   = regexp.MustCompile(`^[[:alnum:]]`)
	start    = startPattern()

	unwrap = strings.NewReplacer(" ", "", "\r", "", "\n", "")
	// Caps Lock turns more than letters round in some layouts.
	unshift = strings.NewReplacer("SPOQ;", prefix, "spoq;", prefix, "@", "2", "#", "3", "$", "4", "%", "5", "^", "6", "&", "7")
)

// startPattern matches the start of a label in any layout, and not a name such as "spoq: tea".
func startPattern() *regexp.Regexp {
	pattern := `(?i)spoq(?::|%3A)(?:a| *\w{16})`
	for _, layout := range keyboard.Layouts {
		pattern += "|" + regexp.QuoteMeta(layout.Type("spoq:a")) + "|" + regexp.QuoteMeta(layout.Type("SPOQ;A"))
	}
	return regexp.MustCompile(pattern)
}

// Find returns the labels in a text, in their order, whatever stands around them.
func Find(text string) (found []Found) {
	for text != "" {
		at := locate(text)
		if hasStump(text[:at]) {
			found = append(found, Found{Err: errDamaged})
		}
		if text = text[at:]; text == "" {
			break
		}
		f, size := read(text[:min(len(text), longest)])
		if f.Err != nil { // all up to the next label belongs to this one
			size = len(prefix) + locate(text[len(prefix):])
		}
		found, text = append(found, f), text[size:]
	}
	return found
}

// ErrSeveral is the error of [One].
var ErrSeveral = errors.New("the text holds several labels; give one at a time")

// One returns the only label in a pasted text, which a mail program may have wrapped,
// or nil if there is none.
func One(text string) (*Found, error) {
	all := Find(unwrap.Replace(text))
	if len(all) == 1 && all[0].Err != nil {
		all = Find(text)
	}
	switch len(all) {
	case 0:
		return nil, nil
	case 1:
		return &all[0], nil
	}
	return nil, ErrSeveral
}

// locate returns where the first label starts, or the length of the text.
func locate(text string) int {
	if strings.HasPrefix(text, prefix+"a") { // spares most lines the pattern
		return 0
	}
	if at := start.FindStringIndex(text); at != nil {
		return at[0]
	}
	return len(text)
}

func hasStump(text string) bool {
	lower, upper := 0, 0
	for _, r := range text {
		digit := '2' <= r && r <= '7'
		if lower++; !digit && (r < 'a' || r > 'z') {
			lower = 0
		}
		if upper++; !digit && (r < 'A' || r > 'Z') {
			upper = 0
		}
		if max(lower, upper) >= stump {
			return true
		}
	}
	return false
}

// read returns the label at the start of a text, and the bytes that it takes there.
func read(text string) (Found, int) {
	label, used, err := parse(text)
	if rest := text[len(used):]; err == nil && runsOn.MatchString(rest) && locate(rest) > 0 && !isLink.MatchString(rest) {
		return Found{Err: errDamaged}, 0
	} else if err == nil {
		return Found{Label: label}, len(used)
	}
	for _, layout := range keyboard.Layouts {
		meant := layout.Undo(text)
		if strings.HasPrefix(meant, "SPOQ;") || strings.HasPrefix(meant, "spoq;") {
			meant = unshift.Replace(meant)
		}
		if label, used, err := parse(meant); err == nil {
			return Found{Label: label, Layout: layout.Name}, sameLength(text, used)
		}
	}
	return Found{Err: err}, 0
}

// sameLength returns the bytes that as many characters take in text as are in other.
func sameLength(text, other string) int {
	left := len([]rune(other))
	for at := range text {
		if left--; left < 0 {
			return at
		}
	}
	return len(text)
}

// parse reads a label that starts a text, and returns the part of the text that it is.
func parse(text string) (_ entries.Label, used string, err error) {
	end := len(prefix)
	if head := strings.ToLower(text[:min(len(text), len("spoq%3a"))]); head == "spoq%3a" {
		end = len(head)
	} else if !strings.HasPrefix(head, prefix) {
		return entries.Label{}, "", errDamaged
	}
	rest := text[end:]
	var body []byte
	for at, r := range rest {
		if len(body) == bodySize {
			break
		}
		if '2' <= r && r <= '7' || 'a' <= r|0x20 && r|0x20 <= 'z' {
			body, end = append(body, byte(r)), len(text)-len(rest)+at+1
		} else if codec.Squeeze(string(r)) != "" {
			break
		}
	}
	query, size := storeQuery(text[end:])
	label, err := entries.ParseLabel(prefix + string(body) + query)
	if err != nil { // a later version may be of another length
		_, whole := entries.ParseLabel(prefix + codec.Unquote(rest))
		return label, "", cmp.Or(whole, err)
	}
	return label, text[:end+size], nil
}

// storeQuery returns the store's address that starts a text, as it ends a label, and
// the bytes that it takes.
func storeQuery(text string) (string, int) {
	m := store.FindStringSubmatch(text[:locate(text)])
	if m == nil {
		return "", 0
	}
	host := strings.TrimRight(m[2], ".:")
	if link := nextLink.FindStringSubmatch(host); link != nil {
		host = link[1]
	}
	size := len(m[1]) + len(host)
	if once, err := url.QueryUnescape(host); m[1][0] == '%' && err == nil {
		host = once
	}
	if strings.Contains(m[1], "STORE") {
		host = strings.ToLower(host)
	}
	return "?store=" + host, size
}
