package barcode

import (
	"encoding/json"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

const gtin = "09520123456788"

// Every case is run. Those marked allow_short_gtin describe an option that this
// parser lacks, so they must be refused.
func TestAgreesWithGS1(t *testing.T) {
	type tally struct{ accepted, refused, outOfScope int }
	for file, want := range map[string]tally{
		"digital-link.jsonl": {39, 30, 4},
		"bracketed.jsonl":    {8, 10, 0},
		"scanner.jsonl":      {10, 14, 0},
	} {
		t.Run(file, func(t *testing.T) {
			lines, err := os.ReadFile(testenv.Data(t, "gs1/"+file))
			if err != nil {
				t.Fatal(err)
			}
			var got tally
			for line := range strings.Lines(string(lines)) {
				var c struct {
					Input         string
					Valid         bool
					Elements      [][2]string
					ElementString string `json:"element_string"`
					ShortGTIN     bool   `json:"allow_short_gtin"`
				}
				if err := json.Unmarshal([]byte(line), &c); err != nil {
					t.Fatal(err)
				}
				switch {
				case c.ShortGTIN:
					got.outOfScope++
				case !c.Valid:
					got.refused++
				default:
					got.accepted++
					wantElements(t, c.Input, c.Elements)
					if c.ElementString != "" {
						wantElements(t, c.ElementString, c.Elements)
					}
					continue
				}
				if elements, err := read(c.Input); err == nil {
					t.Errorf("%q was read as %v", c.Input, elements)
				}
			}
			if got != want {
				t.Errorf("cases: %+v, want %+v", got, want)
			}
		})
	}
}

func wantElements(t *testing.T, text string, pairs [][2]string) {
	t.Helper()
	var want []element
	values := map[string]string{}
	for _, p := range pairs {
		want = append(want, element{p[0], p[1]})
		values[p[0]] = p[1]
	}
	if got, err := read(text); err != nil || !slices.Equal(got, want) {
		t.Errorf("read(%q) = %v, %v; want %v", text, got, err, want)
	}
	code, err := Parse(text)
	if values["01"] == "" && err == nil || values["01"] != "" && code != (Code{values["01"], values["21"]}) {
		t.Errorf("Parse(%q) = %v, %v", text, code, err)
	}
}

func TestParse(t *testing.T) {
	for text, want := range map[string]Code{
		"02345673":                               {GTIN: "00000002345673"},
		"036000291452":                           {GTIN: "00036000291452"},
		"9520123456788\r\n":                      {GTIN: gtin},
		gtin:                                     {GTIN: gtin},
		"]E09520123456788":                       {GTIN: gtin},
		"]E402345673":                            {GTIN: "00000002345673"},
		"]I1" + gtin:                             {GTIN: gtin},
		"01" + gtin + "21A":                      {gtin, "A"},
		"\x1d01" + gtin + "\x1d21A\x1d":          {gtin, "A"},
		"]Q321A\x1d01" + gtin:                    {gtin, "A"},
		"]J0https://a/01/" + gtin + "/21/A%2F+":  {gtin, "A/+"},
		"(01)" + gtin + "(17)240229(15)250200":   {GTIN: gtin},
		"(01)" + gtin + "(21)A(01)" + gtin:       {gtin, "A"},
		"(01) " + gtin + " (21) A (10) B":        {gtin, "A"},
		"(01)" + gtin + "\r\n(21)\u00a0A\t(10)B": {gtin, "A"},
		"(01)" + gtin + `(21)\(A)`:               {gtin, "(A)"},
		"https://a/01/" + gtin + "?17&=1&a=%zz#": {GTIN: gtin},
	} {
		if got, err := Parse(text); err != nil || got != want {
			t.Errorf("Parse(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	const bracketed, link = "(01)" + gtin, "https://a/01/" + gtin
	for text, cause := range map[string]string{
		" ":                                    "empty",
		"9520123456789":                        "check digit",
		"95201234567":                          "8, 12, 13 or 14",
		"]E4" + gtin:                           "takes 8 digits",
		"]E0952012345678A":                     "character",
		"]A0" + gtin:                           "symbology",
		"]d201" + gtin + "21A^10B":             "character",
		"01" + gtin + "^^21A":                  "no supported",
		"01" + gtin[:9] + "^21A":               "takes 14 digits",
		"(21)A":                                "no GTIN",
		"(02)" + gtin:                          "no GTIN",
		bracketed + "(21":                      "not closed",
		bracketed + "(21)A(21)B":               "two different",
		bracketed + "(21)Aé":                   "character",
		bracketed + "(21)" + gtin + gtin:       "1 to 20",
		bracketed + "(30)1A":                   "character",
		bracketed + "(17)250229":               "date",
		bracketed + "(17)251300":               "date",
		bracketed + "(428)276":                 "not supported",
		bracketed + "(\n\x1b)1":                "not supported",
		bracketed + "(422)2760":                "takes 3 digits",
		bracketed + "(3106)000100":             "not supported",
		bracketed + "(8010)a":                  "character",
		bracketed + "(21)A 1":                  "character",
		bracketed + "(21) (10)A":               "1 to 20",
		link + "/21/A/10/B":                    "order",
		link + "/21/A/21/A":                    "order",
		link + "/21/A/235/B":                   "order",
		link + "/21/%zz":                       "escape",
		link + "?99=%zz":                       "escape",
		link + "?99=A&99=A":                    "twice",
		link + "?10=A":                         "path",
		link + "/235/A?21=B":                   "path",
		link + "?a=<":                          "no URI",
		"https://b@a/01/" + gtin:               "host",
		"https:///01/" + gtin:                  "host",
		link + "#" + strings.Repeat("a", 4096): "longer",
	} {
		_, err := Parse(text)
		if err == nil || !strings.Contains(err.Error(), cause) || strings.ContainsAny(err.Error(), "\n\x1b") {
			t.Errorf("Parse(%.60q): %v; want one line with %q", text, err, cause)
		}
	}
}

func TestValidGTIN(t *testing.T) {
	for _, valid := range []string{"02345673", "036000291452", "9520123456788", gtin} {
		for i := range len(valid) {
			for _, digit := range digits {
				changed := valid[:i] + string(digit) + valid[i+1:]
				if got := ValidGTIN(changed); got != (changed == valid) {
					t.Errorf("ValidGTIN(%q) = %v", changed, got)
				}
			}
		}
	}
	for _, text := range []string{"", "0", "002345673", "0" + gtin, "0234567=", " 2345673"} {
		if ValidGTIN(text) {
			t.Errorf("ValidGTIN(%q) = true", text)
		}
	}
}

func TestEveryFormCarriesEverySerial(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		serial := rapid.StringOfN(rapid.RuneFrom([]rune(set82)), 1, 20, -1).Draw(t, "serial")
		for _, text := range []string{
			"(21)" + strings.ReplaceAll(serial, "(", `\(`) + "(01)" + gtin,
			"^21" + serial + "^01" + gtin,
			"]d201" + gtin + "21" + serial,
			"https://a/01/" + gtin + "/21/" + url.PathEscape(serial),
		} {
			if got, err := Parse(text); err != nil || got != (Code{gtin, serial}) {
				t.Fatalf("Parse(%q) = %v, %v", text, got, err)
			}
		}
	})
}

func TestEveryIdentifierIsSkipped(t *testing.T) {
	if len(formats) != 541 {
		t.Errorf("the dictionary has %d identifiers", len(formats))
	}
	for ai, f := range formats {
		if found, _, _ := leadingAI(ai); found != ai {
			t.Errorf("(%s) is a prefix of (%s)", found, ai)
		}
		if ai == aiGTIN || ai == aiSerial {
			continue
		}
		for n, valid := range map[int]bool{f.min: true, f.max: true, f.min - 1: false, f.max + 1: false} {
			value := strings.Repeat("0", n)
			if f.date {
				value = "2709300"[:n]
			}
			end := map[bool]string{true: separator}[needsSeparator(ai)]
			texts := []string{"(01)" + gtin + "(" + ai + ")" + value + "(21)A", "]d201" + gtin + ai + value + end + "21A"}
			if !belongsInPath([]element{{ai: aiGTIN}}, ai) {
				texts = append(texts, "https://a/01/"+gtin+"/21/A?"+ai+"="+value)
			}
			for _, text := range texts {
				if got, err := Parse(text); (got == Code{gtin, "A"}) != valid {
					t.Errorf("Parse(%q) = %v, %v", text, got, err)
				}
			}
		}
	}
}

// The lengths here are GS1's, so they hold the dictionary to something other than itself.
func TestElementsOfRealPacks(t *testing.T) {
	for _, other := range []string{
		"422276^", "716A12345678^", "70032709301200^", "3103000750", "3375001200", "3695000001", "0309520123456788",
		"3932978199^", "7030276DE-BY-123^", "8008270930120000^", "8200https://example.com/a^", "80109520123#A/1^", "4330002350-^",
	} {
		if got, err := Parse("01" + gtin + other + "21A"); err != nil || got != (Code{gtin, "A"}) {
			t.Errorf("%q: %v, %v", other, got, err)
		}
	}
}

// Whatever is read can be enrolled, and then matches itself.
func FuzzParse(f *testing.F) {
	for _, text := range []string{gtin, "(01)" + gtin + `(21)\(`, "]d201" + gtin + "10A\x1d21B", "https://a/01/" + gtin + "/21/%2F?17=250200"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		enrolled, err := Enroll(text)
		if err != nil {
			if strings.ContainsAny(err.Error(), "\n\x1b") {
				t.Errorf("%q has a control character", err)
			}
			return
		}
		if err := NewChecker(text).Check(t.Context(), enrolled.Data, fingerprint.Product{}); err != nil {
			t.Error(err)
		}
	})
}
