package barcode

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	aiGTIN     = "01"
	aiLot      = "10"
	aiSerial   = "21"
	gtinDigits = 14

	digits  = "0123456789"
	letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	// set82 is GS1's character set for values that are not numeric.
	set82 = digits + letters + `!"%&'()*+,-./:;<=>?_`
	// set39 is the one for the numbers of components.
	set39 = digits + "ABCDEFGHIJKLMNOPQRSTUVWXYZ#-/"
)

// element is an application identifier (AI) and its value.
type element struct{ ai, value string }

// checkDigitError is the AI of a value whose check digit is wrong.
type checkDigitError string

func (ai checkDigitError) Error() string { return "(" + string(ai) + ") has a wrong check digit" }

func (e element) validate() error {
	f, ok := formats[e.ai]
	n, unit := len(e.value), "characters"
	if f.alphabet == digits {
		unit = "digits"
	}
	switch {
	case !ok:
		return fmt.Errorf("application identifier %.8q is not supported", e.ai)
	case f.min == f.max && n != f.min:
		return fmt.Errorf("(%s) takes %d %s, not %d", e.ai, f.min, unit, n)
	case n < f.min || n > f.max:
		return fmt.Errorf("(%s) takes %d to %d %s, not %d", e.ai, f.min, f.max, unit, n)
	case !only(e.value, f.alphabet), !only(e.value[:f.keyed], digits):
		return fmt.Errorf("(%s) has a character that GS1 does not allow there", e.ai)
	case f.keyed > 0 && !checkDigitHolds(e.value[:f.keyed]):
		return checkDigitError(e.ai)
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
