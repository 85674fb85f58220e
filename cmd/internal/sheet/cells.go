package sheet

import (
	"fmt"
	"hash/maphash"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var scientific = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)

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
	}, strings.TrimPrefix(cell, "'"))
	if digits == "" || len(digits) > 14 || strings.Trim(digits, "0123456789") != "" {
		return "", fmt.Errorf("GTIN %s is not a number of up to 14 digits; format the column as text and correct it, or leave the cell empty", quote(cell))
	}
	return digits, nil
}

// Identity checks a serial and a GTIN that come from no list as it would a
// row's, and returns the GTIN's digits. Either may be empty.
func Identity(serial, gtin string, opts Options) (string, error) {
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

// serialSet finds repeated serials. It keeps 128 randomly keyed bits of each,
// so that its size does not depend on their length.
type serialSet struct {
	seeds [2]maphash.Seed
	rows  map[[2]uint64]int
}

func newSerialSet() *serialSet {
	return &serialSet{[2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}, map[[2]uint64]int{}}
}

func (s *serialSet) add(serial string, row int) error {
	if serial == "" {
		return nil
	}
	key := [2]uint64{maphash.String(s.seeds[0], serial), maphash.String(s.seeds[1], serial)}
	if first, ok := s.rows[key]; ok {
		return fmt.Errorf("row %d: serial %s is already in row %d; each serial may stand only once", row, quote(serial), first)
	}
	s.rows[key] = row
	return nil
}
