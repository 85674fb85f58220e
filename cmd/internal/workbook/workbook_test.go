package workbook

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

const (
	sheetPart = "xl/worksheets/sheet1.xml"
	space     = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	links     = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
)

// written returns the parts of a workbook with one worksheet, from what stands in each.
func written(sheet, texts, styles string) map[string]string {
	return map[string]string{
		bookPart: `<workbook` + space + ` xmlns:r="` + links + `"><sheets><sheet name="A" sheetId="1" r:id="a"/></sheets></workbook>`,
		linksPart: `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` +
			`<Relationship Id="a" Type="` + links + `/worksheet" Target="/` + sheetPart + `"/></Relationships>`,
		sheetPart:              "<worksheet" + space + ">" + sheet + "</worksheet>",
		"xl/sharedStrings.xml": "<sst" + space + ">" + texts + "</sst>",
		stylesPart:             "<styleSheet" + space + ">" + styles + "</styleSheet>",
	}
}

func zipped(parts map[string]string, method uint16) io.Reader {
	var file bytes.Buffer
	z := zip.NewWriter(&file)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		fuzztest.Must(io.WriteString(fuzztest.Must(z.CreateHeader(&zip.FileHeader{Name: name, Method: method})), parts[name]))
	}
	fuzztest.Check(z.Close())
	return &file
}

func rows(text string) string { return "<sheetData>" + text + "</sheetData>" }

func saved(f *excelize.File) io.Reader { return fuzztest.Must(f.WriteToBuffer()) }

func TestCellsKeepTheirDigits(t *testing.T) {
	for _, c := range []struct {
		cell   string
		id     int
		format string
		want   string
	}{
		{`><v>4012345000016</v>`, 0, "", "4012345000016"},
		{`><v>4.012345000016E+12</v>`, 0, "", "4012345000016"},
		{`><v>94012345000019</v>`, 11, "", "94012345000019"},
		{`><v>4012345000016</v>`, 3, "", "4012345000016"},
		{`><v>4012345000016</v>`, 164, "General", "4012345000016"},
		{`><v>4012345000016</v>`, 164, "0.0E+00", "4012345000016"},
		{`><v>4012345000016</v>`, 164, `#,##0_);(#,##0)`, "4012345000016"},
		{`><v>4012345000016</v>`, 164, `_-* #,##0_-;-* #,##0_-;_-@_-`, "4012345000016"},
		{`><v>4012345000016</v>`, 164, `[$-407]General`, "4012345000016"},
		{`><v>4012345000016</v>`, 164, `G/通用格式`, "4012345000016"},
		{`><v>4012345000016</v>`, 164, `0,`, "4012345000016"},
		{`><v>4012345000016</v>`, 4, "", "4012345000016.00"},
		{`><v>1003</v>`, 164, `[Blue]#,##0.00_)`, "1003.00"},
		{`><v>17</v>`, 164, `[$-409]00000`, "00017"},
		{`><v>123456789012345</v>`, 1, "", "123456789012345"},
		{`><v>1234567890123450</v>`, 1, "", "1.23456789012345E+15"},
		{`><v>1.2345678901234501E+17</v>`, 164, "000000000000000000", "1.2345678901234501E+17"},
		{`><v>89121288122</v>`, 164, "00000000000000", "00089121288122"},
		{`><v>17</v>`, 164, `&quot;SN-&quot;0000`, "SN-0017"},
		{`><v>17</v>`, 164, strings.Repeat("0", 300), "17"},
		{`><v>12.5</v>`, 2, "", "12.50"},
		{`><v>0.30000000000000004</v>`, 0, "", "0.3"},
		{`><v>46083</v>`, 14, "", "2026-03-02"},
		{`t="s"><v>0</v>`, 2, "", "00017"},
		{`t="inlineStr"><is><t>00123456789012345678</t></is>`, 0, "", "00123456789012345678"},
		{`t="str"><f>A2</f><v>007</v>`, 0, "", "007"},
	} {
		styles := fmt.Sprintf(`<cellXfs><xf/><xf numFmtId="%d"/></cellXfs>`, c.id)
		if c.format != "" {
			styles = `<numFmts><numFmt numFmtId="164" formatCode="` + c.format + `"/></numFmts>` + styles
		}
		got, err := Read(zipped(written(rows(`<row><c s="1" `+c.cell+`</c></row>`), "<si><t>00017</t></si>", styles), zip.Store), "")
		if err != nil || string(got.CSV) != c.want+"\n" {
			t.Errorf("%s as %d %.20s: got %v, %v", c.cell, c.id, c.format, got, err)
		}
	}
}

func TestRowsKeepTheirNumbersAndMergedCellsFillThem(t *testing.T) {
	f := excelize.NewFile()
	for cell, text := range map[string]string{"A2": "name", "C2": "batch", "A3": "Tea, green", "C3": "case-1", "A4": "Mate", "A6": "Mug", "A7": "Cup", "D7": "3"} {
		fuzztest.Check(f.SetCellStr("Sheet1", cell, text))
	}
	fuzztest.Check(f.MergeCell("Sheet1", "C3", "C6"))
	fuzztest.Check(f.SetRowVisible("Sheet1", 4, false))
	fuzztest.Check(f.SetColVisible("Sheet1", "B", false))
	fuzztest.Check(f.SetColVisible("Sheet1", "D", false))
	got, err := Read(saved(f), "")
	if want := "\nname,,batch\n\"Tea, green\",,case-1\nMate,,case-1\n\nMug,,case-1\nCup,,,3\n"; err != nil || string(got.CSV) != want || got.HiddenRow != 4 || got.HiddenColumn != 4 {
		t.Errorf("got %#v, %v", got, err)
	}
}

func TestTheWorksheetIsNeverGuessed(t *testing.T) {
	f := excelize.NewFile()
	want := func(name, text string) {
		t.Helper()
		got, err := Read(saved(f), name)
		if err == nil && string(got.CSV) != text || err != nil && !strings.Contains(err.Error(), text) {
			t.Errorf("%q: got %v, %v, want %q", name, got, err, text)
		}
	}
	want("", `"Sheet1" is empty`)
	for _, name := range []string{"Spring", "Lists"} {
		fuzztest.Must(f.NewSheet(name))
		fuzztest.Check(f.SetCellStr(name, "A1", name))
	}
	want("", `the worksheets ["Sheet1" "Spring" "Lists"]; name the one to read with --worksheet`)
	want("Summer", `no worksheet "Summer"`)
	want("spring", "Spring\n")
	fuzztest.Check(f.SetSheetVisible("Lists", false))
	want("", "Spring\n")
	want("Lists", "Lists\n")
}

func TestDamageIsRefusedAndNotReadAround(t *testing.T) {
	const row = `<row><c><v>1</v></c></row>`
	with := func(name, text string) map[string]string {
		parts := written(rows(row), "", "")
		if parts[name] = text; text == "" {
			delete(parts, name)
		}
		return parts
	}
	for want, parts := range map[string]map[string]string{
		"another kind":          with(bookPart, ""),
		"worksheet is missing":  with(sheetPart, ""),
		"unexpected EOF":        with(sheetPart, "<worksheet><sheetData>"+row+"<row>"),
		"share a name":          with(bookPart, `<workbook><sheet name="a"/><sheet name="A"/></workbook>`),
		"rows are out of order": written(rows(`<row r="2"/><row r="1"/>`), "", ""),
		"cell is out of order":  written(rows(`<row><c r="B1"/><c r="A1"/></row>`), "", ""),
		"else than cells":       written(rows(`<row><x>`+row+`</x></row>`), "", ""),
		"else than a value":     written(rows(`<row><c><x><v>1</v></x></c></row>`), "", ""),
		"outside the rows":      written(rows(row+`<c/>`), "", ""),
		"text is missing":       written(rows(`<row><c t="s"><v>1</v></c></row>`), "<si/>", ""),
		"row 2 has a formula":   written(rows(row+`<row><c><f>A1+1</f><v></v></c></row>`), "", ""),
		"rows end early":        written(rows(row)+rows("")+row, "", ""),
	} {
		if _, err := Read(zipped(parts, zip.Store), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	whole := fuzztest.Must(io.ReadAll(zipped(written(rows(row), "", ""), zip.Store)))
	for _, file := range [][]byte{whole[:len(whole)/2], bytes.Replace(whole, []byte(">1<"), []byte(">2<"), 1)} {
		if _, err := Read(bytes.NewReader(file), ""); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("a file that was cut or changed: %v", err)
		}
	}
}

func TestAWorkbookThatInflatesIsRefused(t *testing.T) {
	const row, use = `<row><c><v>1</v></c></row>`, `<c t="s"><v>0</v></c>`
	many := strings.Repeat
	long := "<si><t>" + many("a", 30_000) + "</t></si>"
	for name, c := range map[string]struct {
		parts  map[string]string
		method uint16
	}{
		"packed too well":    {written(rows(many(row, inMemory/len(row)+1)), "", ""), zip.Deflate},
		"a long cell":        {written(rows("<row><c><v>"+many("1", 2*maxElement)+"</v></c></row>"), "", ""), zip.Store},
		"a long text":        {written(rows(row), "<si>"+many("<r/>", maxElement/2)+"</si>", ""), zip.Store},
		"deep":               {written(many("<a>", 99), "", ""), zip.Store},
		"many styles":        {written(rows(row), "", many("<a/>", maxSettings)), zip.Store},
		"large styles":       {written(rows(row), "", many("<a/>"+many(" ", 1<<19), maxSetting>>19)), zip.Store},
		"many cells":         {written(rows("<row>"+many("<c><v>1</v></c>", maxCells+1)+"</row>"), "", ""), zip.Store},
		"a text in a row":    {written(rows("<row>"+many(use, 40)+"</row>"), long, ""), zip.Store},
		"a text in a column": {written(rows(many("<row>"+use+"</row>", 1000)), long, ""), zip.Store},
		"far to the right":   {written(rows(many(`<row><c r="XFD1"><v>1</v></c></row>`, 1200)), "", ""), zip.Store},
	} {
		if _, err := Read(zipped(c.parts, c.method), ""); !errors.Is(err, errInflates) && !strings.Contains(fmt.Sprint(err), "row 1 has more than") {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := Read(strings.NewReader(many("x", maxFile+1)), ""); err == nil || !strings.Contains(err.Error(), "larger than") {
		t.Errorf("a large file: %v", err)
	}
	a := fuzztest.Must(openArchive(zipped(written(rows(row), "", ""), zip.Store)))
	a.inflated = maxInflated - 1
	if _, err := a.choose(""); !errors.Is(err, errInflates) {
		t.Errorf("parts that add up to too much: %v", err)
	}
}

func TestALargeWorksheetLeavesNoFileBehind(t *testing.T) {
	scratch := t.TempDir()
	for _, variable := range []string{"TMPDIR", "TMP"} {
		t.Setenv(variable, scratch)
	}
	blank := strings.Repeat("<a/>"+strings.Repeat(" ", 1<<19), inMemory>>19)
	got, err := Read(zipped(written(blank+rows(`<row><c t="s"><v>1</v></c></row>`), blank+"<si/><si><t>007</t></si>", ""), zip.Store), "")
	if left := fuzztest.Must(os.ReadDir(scratch)); err != nil || string(got.CSV) != "007\n" || len(left) > 0 {
		t.Errorf("got %v, %v, and the files %v", got, err, left)
	}
}

// Whatever the parts hold, the result is a refusal or CSV.
func FuzzWorkbook(f *testing.F) {
	f.Add(`<cols><col min="1" max="2" hidden="1"/></cols>`+rows(`<row r="2" hidden="1"><c r="B2" t="s"><v>0</v></c><c s="1"><f>1</f><v>46083.5</v></c></row>`+
		`<row><c t="inlineStr"><is><t>a"b</t></is></c></row>`)+`<mergeCells><mergeCell ref="B2:B9"/></mergeCells>`,
		`<si><r><t>Tea</t></r></si>`, `<numFmts><numFmt numFmtId="164" formatCode="[$-407]dd.mm.yy;0.0%;# ?/?;@"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs>`, []byte(nil))
	f.Add("", "", "", fuzztest.Must(io.ReadAll(zipped(written(rows("<row><c><v>1</v></c></row>"), "", ""), zip.Deflate))))
	f.Fuzz(func(t *testing.T, sheet, texts, styles string, whole []byte) {
		file := zipped(written(sheet, texts, styles), zip.Store)
		if sheet == "" {
			file = bytes.NewReader(whole)
		}
		var got *Sheet
		var err error
		fuzztest.Bounded(t, 64<<20+64*fuzztest.InProportion(len(sheet)+len(texts)+len(styles)+len(whole)), func() { got, err = Read(file, "") })
		if !fuzztest.Refused(t, err) {
			in := csv.NewReader(bytes.NewReader(got.CSV))
			in.FieldsPerRecord = -1
			fuzztest.Must(in.ReadAll())
		}
	})
}
