package sheet

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

const tidy = "name,serial,gtin,Size\nThé vert,007,04006381333931,100 g\n\"Käse \"\"Alt\"\"\nam Stück\",008,,\n"

func read(text string, opts Options) (rows []Row, warnings []string, err error) {
	opts.Warn = func(w string) { warnings = append(warnings, w) }
	list, err := Products(strings.NewReader(text), opts)
	if err != nil {
		return nil, warnings, err
	}
	for row, err := range list.Rows() {
		if err != nil {
			return nil, warnings, err
		}
		rows = append(rows, row)
	}
	return rows, warnings, nil
}

func encode(t *testing.T, enc encoding.Encoding, text string) string {
	t.Helper()
	out, err := enc.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestSavedFormsGiveTheSameProducts(t *testing.T) {
	want := []Row{
		{Name: "Thé vert", Serial: "007", GTIN: "04006381333931", Data: map[string]string{"Size": "100 g"}},
		{Name: "Käse \"Alt\"\nam Stück", Serial: "008"},
	}
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(tidy) }
	for name, text := range map[string]string{
		"tidy":                tidy,
		"semicolons":          swap(",", ";"),
		"tabs":                swap(",", "\t"),
		"bars":                swap(",", "|"),
		"sep line":            "sep=:\r\n" + swap(",", ":"),
		"mark":                "\ufeff" + tidy,
		"UTF-16LE":            encode(t, utf16LE.enc, "\ufeff"+tidy),
		"UTF-16BE":            encode(t, utf16BE.enc, "\ufeff"+tidy),
		"bare UTF-16LE":       encode(t, utf16LE.enc, tidy),
		"bare UTF-16BE":       encode(t, utf16BE.enc, tidy),
		"UTF-32":              encode(t, marks[1].enc, "\ufeff"+tidy),
		"Windows-1252":        encode(t, charmap.Windows1252, tidy),
		"CRLF":                swap("\n", "\r\n"),
		"CR":                  swap("\n", "\r"),
		"CRCRLF":              swap("\n", "\r\r\n"),
		"no last newline":     strings.TrimSuffix(tidy, "\n"),
		"DOS end":             tidy + "\x1a",
		"headings":            swap("name", " Product_NAME", "serial", "Serial No.", "gtin", "GTIN-14\u00a0"),
		"title":               "Spring list; all sites\nName,Acme\n\n" + tidy,
		"empty rows":          ",,,\n" + swap("g\n", "g\n\n , ,\n"),
		"spaces":              swap(",", " , "),
		"empty columns":       "," + swap("Size\n", "Size,,\n,", "g\n", "g,,\n,"),
		"text guards":         swap("007", `="007"`, "04006381333931", "'0 400638-133393 1"),
		"no-break spaces":     swap(" ", "\u00a0"),
		"fenced":              "```csv\n" + tidy + "```\n",
		"joined, in capitals": swap("g\n", "g\nNAME,Serial,GTIN,size\n"),
		"Markdown":            "| name | serial | gtin | Size |\n|:--|---:|-|---|\n| Thé vert | 007 | 04006381333931 | 100 g |\n|\"Käse \"\"Alt\"\"\nam Stück\"|008|||\n",
		"joined files":        swap("g\n", "g\n\ufeffname,serial,gtin,Size\n"),
	} {
		got, _, err := read(text, Options{})
		for i := range got {
			got[i].Line = 0
		}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"":                                          "empty",
		"name,price\nTea,1\nTotal:,1\n":             "row 3: \"Total:\" looks like",
		"name\n":                                    "no products",
		"what,serial\nTea,1\n":                      `no column is headed "name" (the file starts with "what,serial")`,
		"RIFF....WEBPVP8 ":                          "a picture",
		"\xd0\xcf\x11\xe0":                          ".xls",
		"name,serial\n\"Tea, green\" leaf,1\n":      "row 2, column A: text follows",
		"name,gtin\nTea,4012345000.000\n":           "its character 11 is '.'",
		"\x89PNG\r\n":                               "a picture",
		"\xff\xd8\xff\xe0":                          "a picture",
		"PK\x03\x04name":                            "workbook",
		"name,gtin\n\nTea,4.01E+12\n":               `row 3: GTIN "4.01E+12" was rounded`,
		"name;gtin\nTea;4,01E+12\n":                 `row 2: GTIN "4,01E+12" was rounded`,
		"name,serial\nTea,1E+15\n":                  `row 2: serial "1E+15" was rounded`,
		"name,gtin\nTea,n/a\n":                      "row 2: GTIN",
		"name,gtin\nTea,123456789012345\n":          "up to 14 digits",
		"name,serial\n\"a\nb\",7\nc,8\nd,7\n":       `row 4: serial "7" is already in row 2`,
		"sep=;\nname;serial\n;1\n":                  "row 2: the product has no name",
		"name,serial\nTea, green,1\n":               "row 2: column C",
		",name\n0,Tea\n":                            "row 2: column A",
		"name,serial\n\"Tea,1\nCoffee,2\n":          "row 2, column A: a quotation mark",
		"name,serial\n\"Tea,1\n\"Coffee\",2\n":      "row 2, column A: text follows",
		"name,EAN,UPC\nTea,,\n":                     "columns B",
		"name,a,a\nTea,,\n":                         "columns B",
		"name,serial\nTea,\x1b[2J\n":                `"\x1b[2J" holds`,
		"name,batch\nTea,a//b\n":                    "row 2: batch",
		"name,fingerprint\nTea,?\n":                 "row 2: a fingerprint",
		"name\nTea\x00\n":                           "not text",
		"\ufeffname\nTh\xe9\n":                      "row 2, column A: the cell is not text",
		"name\nThé\nTh\xe9\n":                       "mixes UTF-8",
		"name\n" + strings.Repeat("a", maxCell+1):   "cell is longer",
		"name,a\n" + strings.Repeat(",", maxRow+1):  "row is longer",
		"name" + strings.Repeat(",a", maxColumns+1): "more than 1024 columns",
	} {
		if _, _, err := read(text, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestStrayRowsAreNoProducts(t *testing.T) {
	for text, want := range map[string]string{
		"Name:,Spring lot\nDate:,1 May\n\nName,Size\nTea,100 g\n":   "rows 1 and 4 both look like the header",
		"Name:;Acme;2026\n\nProduct;Serial;EAN\nTea;1;\n":           "rows 1 and 3 both",
		"Name,Acme\nTitle,Serial Nr\nTea,1\n":                       "rows 1 and 2 both",
		"Titel;Seriennummer\nTee;1\nSeriennummer;Titel\n2;Kaffee\n": "rows 1 and 3 both",
		"name,serial\nTea,1\nserial,name\n2,Coffee\n":               "rows 1 and 3 both",
		"name,serial\nTea,1\nname,serial,gtin\nCoffee,2,\n":         "rows 1 and 3 both",
		"name,serial\nTea,1\n\nExported on 1 May\n":                 `row 4: "Exported on 1 May" looks like a note`,
	} {
		if _, _, err := read(text, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	// These may be meant, so they pass, with a warning where there is a doubt.
	for text, want := range map[string]string{
		"name\nTea\nname,serial\nCoffee,1\nMate,2\n":       "row 1 was taken for a title and row 3 for the header",
		"name,serial\nTea;1\nCoffee;2\n":                   `row 2: "Tea;1" has no serial`,
		"name,serial\nTea,1\nCoffee\n":                     `row 3: "Coffee" has no serial`,
		"name,serial,size\nTea,1\n\nCoffee,,big\n":         `row 4: "Coffee" has no serial`,
		"name,S/N\nTea,1\nCoffee,2\n":                      `column B ("S/N") is kept as plain data; head it "serial"`,
		"name,Bar code\nTea,1\nCoffee,2\n":                 `head it "gtin"`,
		"name,serial,Sn\nTin,1,99%\nLead,2,0%\n":           "",
		"name\nTea\n\nCoffee\n":                            "",
		"name,kind,print\nFingerprint,Parts,\nMug,,Name\n": "",
		"name|size\nTea|-\n-|-\n":                          "",
	} {
		rows, warnings, err := read(text, Options{})
		if got := strings.Join(warnings, "\n"); err != nil || len(rows) != 2 || !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%q: got %v, %q, %v", text, rows, warnings, err)
		}
	}
}

func TestOtherCodePagesMustBeNamed(t *testing.T) {
	for _, c := range []struct {
		label, name string
		enc         encoding.Encoding
	}{
		{"windows-1251", "Молоко", charmap.Windows1251},
		{"windows-1250", "Masło", charmap.Windows1250},
		{"macintosh", "Thé", charmap.Macintosh},
		{"cp850", "Käse", charmap.CodePage850},
		{"shift_jis", "緑茶、抹茶", japanese.ShiftJIS},
	} {
		text := encode(t, c.enc, "name\n"+c.name)
		if _, _, err := read(text, Options{}); err == nil || !strings.Contains(err.Error(), "--encoding") {
			t.Errorf("%s, not named: %v", c.label, err)
		}
		if rows, _, err := read(text, Options{Encoding: c.label}); err != nil || rows[0].Name != c.name {
			t.Errorf("%s: got %v, %v", c.label, rows, err)
		}
	}
	if _, _, err := read(tidy, Options{Encoding: "morse"}); err == nil {
		t.Error("an unknown encoding passed")
	}
}

func TestWarnings(t *testing.T) {
	rows, warnings, err := read("name,gtin\nTh\xe9,4006381333932\nb,89121288122\nc,4006381333931\n", Options{})
	if err != nil || rows[0].GTIN != "4006381333932" || len(warnings) != 3 {
		t.Fatal(rows, warnings, err)
	}
	for i, want := range []string{`Windows-1252; if "Thé"`, "row 2: GTIN 4006381333932 has a wrong check digit", "row 3: GTIN 89121288122 has 11 digits"} {
		if !strings.Contains(warnings[i], want) {
			t.Errorf("got %q, want %q", warnings[i], want)
		}
	}
	_, warnings, _ = read("name,gtin\n"+strings.Repeat("a,1\n", maxWarnings+7), Options{})
	if len(warnings) != maxWarnings+1 || !strings.HasPrefix(warnings[maxWarnings], "7 more") {
		t.Errorf("%d warnings", len(warnings))
	}
}

func TestColumns(t *testing.T) {
	text := "List\nEAN;gtin;name;batch;parts;fingerprint\n1;;12\" pizza;/pallet-1 / case-7;a1, b2 c3;gs1:AQI\n"
	rows, _, err := read(text, Options{})
	want := []Row{{
		Line: 3, Name: `12" pizza`, Batch: []string{"pallet-1", "case-7"}, Parts: []string{"a1", "b2", "c3"},
		Fingerprint: &fingerprint.Fingerprint{Type: "gs1", Data: []byte{1, 2}}, Data: map[string]string{"EAN": "1"},
	}}
	if err != nil || !reflect.DeepEqual(rows, want) {
		t.Fatalf("got %+v, %v", rows, err)
	}
	list, _ := Products(strings.NewReader(text), Options{})
	if l := list.Layout(); l.Encoding != "UTF-8" || l.Separator != ";" || l.HeaderRow != 2 || l.Columns[1] != (Column{"B", "gtin", RoleGTIN}) {
		t.Errorf("layout %+v", l)
	}
	if rows, _, err := read("name\nCheese, aged; mild\n", Options{}); err != nil || rows[0].Name != "Cheese, aged; mild" {
		t.Errorf("one column: %v, %v", rows, err)
	}
}

func TestChangedFileIsNoticed(t *testing.T) {
	file := strings.NewReader("name\na\nb\n")
	list, err := Products(file, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, err := range list.Rows() {
		if err != nil {
			t.Fatal(err)
		}
		break
	}
	file.Reset("name\na\n")
	var last error
	for _, last = range list.Rows() { //nolint:revive // only the last error matters
	}
	if last == nil {
		t.Error("a shortened file passed")
	}
}

func TestRealProducts(t *testing.T) {
	text, err := os.ReadFile(testenv.Data(t, "products/products.csv"))
	if err != nil {
		t.Fatal(err)
	}
	rows, _, err := read(string(text), Options{})
	if err != nil || len(rows) != 600 {
		t.Fatalf("%d products, %v", len(rows), err)
	}
	if r := rows[1]; r.GTIN != "00089121288122" || r.Data["Brand Name"] != "J. Lohr" || rows[599].Line != 601 {
		t.Errorf("got %+v", r)
	}
}

func TestWriterGuardsFormulasAndReadsBack(t *testing.T) {
	serials := []string{"007", "=1+1", "-2", "+3", "@x", "'=4", "'quoted", "a,b"}
	var out bytes.Buffer
	w := NewWriter(&out)
	for _, cell := range append([]string{"serial"}, serials...) {
		if err := w.Write(cell, "x"); err != nil {
			t.Fatal(err)
		}
	}
	want := "serial,x\n007,x\n'=1+1,x\n'-2,x\n'+3,x\n'@x,x\n''=4,x\n'quoted,x\n\"a,b\",x\n"
	if err := w.Flush(); err != nil || out.String() != want {
		t.Fatalf("got %q, %v", out.String(), err)
	}
	if got, err := serialsIn(out.String()); err != nil || !slices.Equal(got, serials) {
		t.Errorf("read back %q, %v", got, err)
	}
}

// BenchmarkProducts checks a list of 100,000 rows and then reads it.
func BenchmarkProducts(b *testing.B) {
	const rows = 100_000
	text := []byte("name,serial,gtin,batch,size\n")
	for i := range rows {
		text = fmt.Appendf(text, "Thé vert bio,SN%09d,04006381333931,pallet-%d/case-%d,100 g\n", i, i/1000, i/20)
	}
	for b.Loop() {
		list, err := Products(bytes.NewReader(text), Options{})
		if err != nil {
			b.Fatal(err)
		}
		for _, err := range list.Rows() {
			if err != nil {
				b.Fatal(err)
			}
		}
	}
	b.ReportMetric(float64(b.N*rows)/b.Elapsed().Seconds(), "rows/s")
}
