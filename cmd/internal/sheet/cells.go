package sheet

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
	"github.com/spoqchain/spoq/fingerprint/barcode"
)

const month = `(jan|feb|mar|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez)`

var (
	scientific = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)
	thousands  = regexp.MustCompile(`^[1-9]\d{0,2}([,. '’]\d{3})+([.,]0+)?$`)
	decimal    = regexp.MustCompile(`^\d+[.,]0+$|^\d[.,]\d+[eE]\d\d?$`)
	date       = regexp.MustCompile(`(?i)^((19|20)\d\d-[01]\d-[0-3]\d|[0-3]?\d[./][0-3]?\d[./](19|20)\d\d)([ T]\d\d?:[\d:]+)?$|` +
		`^\d\d?(-|\. )` + month + `$|^` + month + `-\d\d$`)
)

// checkRounded refuses a long number that a spreadsheet has cut to 4.01E+12.
func checkRounded(what, cell string) error {
	if strings.Contains(cell, "+") && scientific.MatchString(cell) {
		return fmt.Errorf("%s %s was rounded by a spreadsheet and has lost digits; format the column as text and enter it again", what, quote(cell))
	}
	return nil
}

func checkSerial(cell string) error {
	if strings.ContainsFunc(cell, unicode.IsControl) {
		return fmt.Errorf("serial %s holds a tab, a line break or another control character; remove it", quote(cell))
	}
	return checkRounded("serial", cell)
}

// parseGTIN returns a GTIN's digits, without the spaces or hyphens that group
// them under a barcode or the apostrophe that marks them as text.
func parseGTIN(cell string) (string, error) {
	if err := checkRounded("GTIN", cell); err != nil {
		return "", err
	}
	digits := strings.Map(func(r rune) rune {
		if r == '-' || unicode.IsSpace(r) {
			return -1
		}
		return r
	}, withoutFraction(unmarked(cell)))
	if digits != "" && len(digits) <= 14 && isDigits(digits) {
		return digits, nil
	}
	why := fmt.Sprintf("it has %d", len(digits))
	if rest := strings.TrimLeft(digits, "0123456789"); rest != "" {
		r, _ := utf8.DecodeRuneInString(rest)
		why = fmt.Sprintf("its character %d is %q", 1+utf8.RuneCountInString(cell[:max(0, strings.IndexRune(cell, r))]), r)
	}
	return "", fmt.Errorf("GTIN %s is not a number of up to 14 digits, since %s; correct it, or leave the cell empty", quote(cell), why)
}

// unmarked drops the apostrophe with which an export marks a serial or a GTIN as text.
func unmarked(cell string) string {
	if rest, ok := strings.CutPrefix(cell, "'"); ok && strings.ContainsAny(rest, "0123456789") && !strings.Contains(rest, "'") {
		return rest
	}
	return cell
}

// withoutFraction drops the ".0" that a whole number gets in a column of decimals. Three
// zeros may be thousands.
func withoutFraction(cell string) string {
	if i := strings.IndexAny(cell, ".,"); i > 0 && (cell[i+1:] == "0" || cell[i+1:] == "00") && isDigits(cell[:i]) {
		return cell[:i]
	}
	return cell
}

func isDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }

// isPlaceholder reports whether a cell is how some program or person writes "nothing".
func isPlaceholder(cell string) bool {
	return len(cell) < 8 && slices.Contains([]string{
		"-", "?", "n/a", "n/d", "k/a", "s/o", "na", "nan", "<na>", "none", "null", `\n`, "false", "#n/a", "#nv", "#ref!", "#value!", "#name?",
	}, strings.ToLower(cell))
}

// doubtSerial says how a serial may have been changed on its way, if it looks so.
func doubtSerial(serial string) string {
	const precision = 15 // the digits that a spreadsheet keeps of a number
	marked := strings.ContainsAny(serial, ",. '’")
	switch {
	case marked && thousands.MatchString(serial):
		return "looks like a number with its thousands marked"
	case marked && decimal.MatchString(serial):
		return "ends like a number that was exported as a decimal, which also loses leading zeros: export the column as text"
	case len(serial) > precision+1 && serial[0] != '0' && strings.Trim(serial[precision:], "0") == "" && isDigits(serial):
		return "ends in zeros from its 16th digit on, as a spreadsheet rounds long numbers"
	case len(serial) >= len("1-Jan") && (marked || strings.ContainsAny(serial, "-/")) && date.MatchString(serial):
		return "looks like a date, which a spreadsheet makes of a serial such as 3-12"
	case strings.IndexAny(serial, "'’‘`´") == 0:
		return "starts with a mark that may only have kept it as text"
	case len(serial) > len("0104012345000016") && isScan(serial):
		return "is a whole GS1 scan or label: give the serial alone, and a GTIN apart from it"
	case isPlaceholder(serial):
		return "looks like an empty cell or an error"
	}
	return ""
}

func isScan(text string) bool {
	const shortestLabel = 100 // spares serials the search
	code, err := barcode.Parse(text)
	return err == nil && code.Serial != "" || len(text) >= shortestLabel && labelscan.Find(text) != nil
}

// Identity checks a serial and a GTIN that come from no list as it would a
// row's, and returns the GTIN's digits. Either may be empty.
func Identity(serial, gtin string, opts Options) (string, error) {
	if doubt := doubtSerial(serial); doubt != "" {
		opts.warn("serial %s %s; it is kept as typed", quote(serial), doubt)
	}
	if err := checkSerial(serial); err != nil || gtin == "" {
		return "", err
	}
	digits, err := parseGTIN(gtin)
	if doubt := doubtGTIN(digits); doubt != "" {
		opts.warn("GTIN %s %s; it is kept as typed", digits, doubt)
	}
	return digits, err
}

// doubtGTIN says what is wrong with a GTIN's digits, if anything.
func doubtGTIN(digits string) string {
	switch len(digits) {
	case 0:
		return ""
	case 8, 12, 13, 14:
	default:
		return fmt.Sprintf("has %d digits, not 8, 12, 13 or 14, and may have lost its leading zeros", len(digits))
	}
	sum := 0
	for i := range len(digits) {
		sum += int(digits[len(digits)-1-i]-'0') * (1 + i%2*2)
	}
	if sum%10 != 0 {
		return "has a wrong check digit"
	}
	return ""
}

func parseBatch(cell string) ([]string, error) {
	path := strings.Split(strings.Trim(cell, "/"), "/")
	for i := range path {
		path[i] = strings.TrimSpace(path[i])
	}
	if slices.Contains(path, "") {
		return nil, fmt.Errorf("batch %s has a level without a name; write it like pallet-1/case-7", quote(cell))
	}
	return path, nil
}

// splitParts returns the products that a cell names.
func splitParts(cell string) []string {
	parts := strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(" \t\n,;|", r) })
	for i, part := range parts {
		if found := labelscan.Find(part); len(found) == 1 && found[0].Err == nil {
			parts[i] = found[0].Label.URI()
		}
	}
	return parts
}
