package barcode

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	aiGTIN     = "01"
	aiSerial   = "21"
	gtinDigits = 14

	digits  = "0123456789"
	letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	// set82 is GS1's character set for values that are not numeric.
	set82 = digits + letters + `!"%&'()*+,-./:;<=>?_`
)

// element is an application identifier (AI) and its value.
type element struct{ ai, value string }

// format describes the values of an application identifier.
type format struct {
	min, max int
	numeric  bool
	keyed    int // a GS1 key with a check digit fills this many leading places
	date     bool
}

func key(n int) format              { return format{min: n, max: n, keyed: n} }
func number(least, most int) format { return format{min: least, max: most, numeric: true} }
func chars(most int) format         { return format{min: 1, max: most} }

// formats holds the supported identifiers, as ranges of equal length. None is
// a prefix of another.
var formats = []struct {
	first, last string
	format
}{
	{"00", "00", key(18)},
	{"01", "02", key(14)},
	{"10", "10", chars(20)},
	{"11", "13", format{min: 6, max: 6, numeric: true, date: true}},
	{"15", "17", format{min: 6, max: 6, numeric: true, date: true}},
	{"20", "20", number(2, 2)},
	{"21", "22", chars(20)},
	{"235", "235", chars(28)},
	{"240", "241", chars(30)},
	{"250", "251", chars(30)},
	{"253", "253", format{min: 13, max: 30, keyed: 13}},
	{"254", "254", chars(20)},
	{"30", "30", number(1, 8)},
	{"3100", "3105", number(6, 6)},
	{"3150", "3155", number(6, 6)},
	{"3200", "3205", number(6, 6)},
	{"37", "37", number(1, 8)},
	{"3920", "3929", number(1, 15)},
	{"400", "401", chars(30)},
	{"410", "417", key(13)},
	{"710", "715", chars(20)},
	{"8004", "8004", chars(30)},
	{"8018", "8018", key(18)},
	{"8019", "8019", number(1, 10)},
	{"90", "90", chars(30)},
	{"91", "99", chars(90)},
}

func formatOf(ai string) (format, bool) {
	for _, f := range formats {
		if len(ai) == len(f.first) && f.first <= ai && ai <= f.last && only(ai, digits) {
			return f.format, true
		}
	}
	return format{}, false
}

// needsSeparator reports whether FNC1 must end the value of a supported AI
// that is not last. GS1 fixes this by the AI's first two digits.
func needsSeparator(ai string) bool {
	return !slices.Contains([]string{"00", "01", "02", "11", "12", "13", "15", "16", "17", "20", "31", "32", "41"}, ai[:2])
}

func (e element) validate() error {
	f, ok := formatOf(e.ai)
	n := len(e.value)
	switch {
	case !ok:
		return fmt.Errorf("application identifier %.8q is not supported", e.ai)
	case f.min == f.max && n != f.min:
		return fmt.Errorf("(%s) takes %d digits, not %d", e.ai, f.min, n)
	case n < f.min || n > f.max:
		return fmt.Errorf("(%s) takes %d to %d characters, not %d", e.ai, f.min, f.max, n)
	case !only(e.value, set82), f.numeric && !only(e.value, digits), !only(e.value[:f.keyed], digits):
		return fmt.Errorf("(%s) has a character that GS1 does not allow there", e.ai)
	case f.keyed > 0 && !checkDigitHolds(e.value[:f.keyed]):
		return fmt.Errorf("(%s) has a wrong check digit", e.ai)
	case f.date && !validDate(e.value):
		return fmt.Errorf("(%s) is not a date of the form YYMMDD", e.ai)
	}
	return nil
}

// ValidGTIN reports whether gtin is 8, 12, 13 or 14 digits, of which the last
// is the right check digit.
func ValidGTIN(gtin string) bool {
	return gtinShaped(gtin) && checkDigitHolds(gtin)
}

func gtinShaped(text string) bool {
	return slices.Contains([]int{8, 12, 13, 14}, len(text)) && only(text, digits)
}

// checkDigitHolds weighs the digits 1, 3, 1, 3 and so on from the right.
func checkDigitHolds(key string) bool {
	sum := 0
	for i := range len(key) {
		sum += int(key[len(key)-1-i]-'0') * (1 + i%2*2)
	}
	return sum%10 == 0
}

// validDate takes six digits. Day 00 means that no day is given.
func validDate(date string) bool {
	if date[4:] == "00" {
		date = date[:4] + "01"
	}
	_, err := time.Parse("060102", date)
	return err == nil
}

func only(text, alphabet string) bool { return strings.Trim(text, alphabet) == "" }
