package sheet

import (
	"slices"
	"strings"
	"testing"
)

func serialsIn(text string, columns ...string) (texts []string, err error) {
	serials, err := Serials(strings.NewReader(text), Options{Columns: columns})
	for _, s := range serials {
		texts = append(texts, s.Text)
	}
	return texts, err
}

func TestSerials(t *testing.T) {
	for _, text := range []string{
		"007\nA,1\n", "\ufeff 007 \r\n\r\n\"A,1\"", "007;;\r;;\rA,1;;\r", "Returns\n\nSerial Number\n007\nA,1\n",
		"Seriennummer\n007\nA,1\n", "Part;S/N\nTea;007\nTea;A,1\n", "\"Lot/Serial Number\",Product\n007,Tea\n\"A,1\",Tea\n", "\x02007\x03\n\x02A,1\x03\n",
		"name;serial\nTea;007\nTea;A,1\n", encode(t, utf16LE.enc, "\ufeff007\r\nA,1\r\n"),
	} {
		if got, err := serialsIn(text); err != nil || !slices.Equal(got, []string{"007", "A,1"}) {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"\n":                                  "no serials",
		"1\n\n1\n":                            `row 3: serial "1" is already in row 1`,
		"1\n1\n2\n1\n":                        "2 rows must be corrected:\nrow 2: ",
		"0104012345000017\x1d21A\n":           "row 1: cannot read the barcode",
		one + "\n" + one + "\n":               "row 2: serial [a label] is already",
		"A\n" + one[:150] + "\n":              "row 2: the label is mistyped",
		"serial\n" + one[9:] + "\n":           "row 2: the label is mistyped",
		"4.01E+12\n":                          "row 1: serial",
		"S/N,Item,Code\n1,Tea,17\n2,Tea,40\n": `column A ("S/N") may only count the rows; give --column "serial=S/N"`,
		"name,serial\nTea\n":                  "row 2: the serial is missing",
	} {
		if _, err := serialsIn(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestProductsByTheirScansAndLabels(t *testing.T) {
	const scan = "]d201040123450000161727093010L77\x1d21A001"
	for text, want := range map[string][]string{
		scan + "\r\n": {scan},
		"serial,gtin\n" + scan + ",4012345000016\n":     {scan},
		"serial,gtin\nA 1,4012345000016\nA2,4.01E+12\n": {"(01)4012345000016(21)A 1", "A2"},
		"SERIAL-A\nB\n":                                 {"SERIAL-A", "B"},
		"Tea,green\nB\n":                                {"Tea,green", "B"},
		"```A1\nA2\n```":                                {"```A1", "A2"},
		"S/N,label\n7," + one:                           {one},
		"S/N,Item\n1,Tea\n5,Tea":                        {"1", "5"},
		"S/N\n1\n2":                                     {"1", "2"},
		"Tea,green\n":                                   {"Tea,green"},
		one + "\t" + link + two + "\nA\n":               {one, two, "A"},
		"label\n" + german.Type(one) + "\n":             {one},
		"\"When\",\"What\"\n\"9:15\",\"" + one + "\"\n": {one},
		"serial,label\nA," + one + "\n," + two + "\n":   {"A", two},
	} {
		if got, err := serialsIn(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	if _, err := serialsIn("Pos;Nummer\n1;A\n", "gtin=nummer"); err == nil || !strings.Contains(err.Error(), "no column is left") {
		t.Errorf("without a column of serials: %v", err)
	}
	if got, err := serialsIn("Pos;Nummer\n1;A\n", "serial=nummer"); err != nil || !slices.Equal(got, []string{"A"}) {
		t.Errorf("a named column gives %q, %v", got, err)
	}
}
