package barcode

import "strings"

// format describes the values of an application identifier (AI).
type format struct {
	min, max int
	alphabet string
	keyed    int // a GS1 key with a check digit fills this many leading places
	date     bool
}

func number(least, most int) format { return format{min: least, max: most, alphabet: digits} }
func chars(least, most int) format  { return format{min: least, max: most, alphabet: set82} }
func key(n int) format              { return format{min: n, max: n, alphabet: digits, keyed: n} }

// dictionary holds every identifier of GS1's Barcode Syntax Dictionary. None is
// a prefix of another. In a range, each digit runs from its first to its last
// value: "3100-3165" holds 3115 and not 3116.
var dictionary = []struct {
	format
	ranges string
}{
	{key(13), "410-417"},
	{key(14), "01-03"},
	{key(17), "402"},
	{key(18), "00 8017-8018"},
	{format{min: 13, max: 25, alphabet: digits, keyed: 13}, "255"},
	{format{min: 13, max: 30, alphabet: set82, keyed: 13}, "253"},
	{format{min: 14, max: 30, alphabet: set82, keyed: 14}, "8003"},
	{format{min: 18, max: 18, alphabet: digits, keyed: 14}, "8006 8026"},
	{format{min: 6, max: 6, alphabet: digits, date: true}, "11-13 15-17"},
	{format{min: 1, max: 30, alphabet: set39}, "8010"},

	{number(1, 1), "4321-4323 7252"},
	{number(2, 2), "20 7241"},
	{number(3, 3), "422 424 426"},
	{number(4, 4), "3940-3943 8111"},
	{number(6, 6), "3100-3165 3200-3295 3300-3375 3400-3495 3500-3575 3600-3695 3950-3955 4326 7006 8005"},
	{number(8, 8), "7250"},
	{number(10, 10), "4324-4325 7003"},
	{number(12, 12), "7251"},
	{number(13, 13), "7001"},
	{number(14, 14), "8001"},
	{number(15, 15), "8040-8041"},
	{number(20, 20), "4309"},
	{number(32, 32), "8042"},
	{number(1, 4), "7004"},
	{number(1, 6), "242"},
	{number(1, 8), "30 37"},
	{number(1, 10), "8019"},
	{number(1, 12), "8011"},
	{number(1, 15), "3900-3909 3920-3929"},
	{number(3, 15), "423 425"},
	{number(4, 18), "3910-3919 3930-3939"},
	{number(6, 10), "7011"},
	{number(6, 12), "7007"},
	{number(8, 12), "8008"},
	{number(18, 20), "8043"},

	{chars(2, 2), "4307 4317"},
	{chars(3, 3), "7258"},
	{chars(4, 4), "7040"},
	{chars(1, 2), "7010"},
	{chars(1, 3), "427 7008"},
	{chars(1, 4), "7041"},
	{chars(1, 10), "7009 7255"},
	{chars(1, 12), "7005"},
	{chars(1, 20), "10 21-22 243 254 420 710-717 4318 7020-7022 7240 8002 8012"},
	{chars(1, 25), "7242 8013-8014 8020"},
	{chars(1, 28), "235"},
	{chars(1, 30), "90 240-241 250-251 400-401 403 4308 4319 7002 7023 8004"},
	{chars(1, 34), "8007"},
	{chars(1, 35), "4300-4301 4310-4311 4320"},
	{chars(1, 40), "7253-7254 7259"},
	{chars(1, 50), "8009"},
	{chars(1, 70), "4302-4306 4312-4316 7257 8110 8112 8200"},
	{chars(1, 90), "91-99 7256 8030"},
	{chars(3, 30), "7230-7239"},
	{chars(4, 12), "421"},
	{chars(4, 30), "7030-7039"},
	{chars(6, 7), "4330-4333"},
}

// formats is the dictionary by identifier.
var formats = func() map[string]format {
	all := map[string]format{}
	for _, row := range dictionary {
		for span := range strings.FieldsSeq(row.ranges) {
			first, last, isRange := strings.Cut(span, "-")
			if !isRange {
				last = first
			}
			for _, ai := range expand(first, last) {
				all[ai] = row.format
			}
		}
	}
	return all
}()

func expand(first, last string) (ais []string) {
	if first == "" {
		return []string{""}
	}
	for _, rest := range expand(first[1:], last[1:]) {
		for digit := first[0]; digit <= last[0]; digit++ {
			ais = append(ais, string(digit)+rest)
		}
	}
	return ais
}

// needsSeparator reports whether FNC1 must end the value of an AI that is not
// last. GS1 fixes this by the AI's first two digits.
func needsSeparator(ai string) bool {
	head := ai[:2]
	return head > "04" && (head < "11" || head > "20") && (head < "31" || head > "36") && head != "41"
}

// leadingAI returns the identifier that text starts with.
func leadingAI(text string) (string, format, bool) {
	for n := 2; n <= min(4, len(text)); n++ {
		if f, ok := formats[text[:n]]; ok {
			return text[:n], f, true
		}
	}
	return "", format{}, false
}
