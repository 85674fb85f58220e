package sheet

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

func addSheets(f *testing.F) {
	for _, text := range []string{
		"name,serial,gtin,batch,Size\nTea,007,04006381333931,pallet-1/case-1,100 g\nTea,008,4006-3813,pallet-1,\"1\n2\"\n",
		"\ufeffsep=;\r\nStock\r\n\r\nName;Serial No.;EAN;parts;fingerprint\r\n12\" pizza;=\"007\";;a b;gs1:AA\r\nTotal;;;;\r\n",
		"```csv\nname\tserial\nK\xe4se\t'=1\nname\tserial\nx\t4.01E+12\n```\n",
		"007\r008,,\r\"0,9\"\r", "serial\n1\n2\n", "PK\x03\x04",
		"Handle\tTitle\tLot/Serial Number\tEAN-Code\tQty\tCost\n\"a\t\"B\" c\t'1\t4012345000016.0\t2\t1\nb\tC\t1\t4012345000023\nc\tTotal\t2\n",
		"when,code\n1," + link + two + "\n" + german.Type(one) + "\n]d20104012345000016\x1d21A\n",
	} {
		f.Add([]byte(text))
		f.Add(fuzztest.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(text))))
	}
}

func sheetOptions(t *testing.T) Options {
	return Options{Warn: func(line string) { fuzztest.Printable(t, line) }}
}

// refused is [fuzztest.Refused] for an error that may have a line for each bad row.
func refused(t *testing.T, err error) bool {
	problems, ok := errors.AsType[*Problems](err)
	if !ok {
		return fuzztest.Refused(t, err)
	}
	for _, problem := range problems.Unwrap() {
		fuzztest.Refused(t, problem)
	}
	return true
}

// A list that passes its checks yields all its rows, each fit to be published.
func FuzzProductList(f *testing.F) {
	addSheets(f)
	f.Fuzz(func(t *testing.T, file []byte) {
		var list *List
		var err error
		fuzztest.Bounded(t, 16<<20+16*fuzztest.InProportion(len(file)), func() { list, err = Products(bytes.NewReader(file), sheetOptions(t)) })
		if refused(t, err) {
			return
		}
		count, line, serials := 0, list.Layout().HeaderRow, map[[2]string]bool{}
		for row, err := range list.Rows() {
			fuzztest.Check(err)
			texts := slices.Concat([]string{row.Name, row.Serial}, row.Batch, row.Parts)
			for heading, cell := range row.Data {
				texts = append(texts, heading, cell)
			}
			if row.Name == "" || row.Line <= line || serials[[2]string{row.Serial, row.GTIN}] || strings.Trim(row.GTIN, "0123456789") != "" ||
				slices.Contains(row.Batch, "") || !utf8.ValidString(strings.Join(texts, " ")) {
				t.Fatalf("the row %+v", row)
			}
			count, line, serials[[2]string{row.Serial, row.GTIN}] = count+1, row.Line, row.Serial != ""
		}
		if count == 0 || count != list.Len() {
			t.Fatalf("%d rows of %d", count, list.Len())
		}
	})
}

// The serials of a product list come back from the labels.csv that spoq writes
// for it, since a copy of that file is how a user names products.
func FuzzSerialList(f *testing.F) {
	addSheets(f)
	f.Fuzz(func(t *testing.T, file []byte) {
		serials, err := serialsIn(string(file))
		if !refused(t, err) && (slices.Contains(serials, "") || len(slices.Compact(slices.Sorted(slices.Values(serials)))) != len(serials)) {
			t.Fatalf("the serials %q", serials)
		}
		list, err := Products(bytes.NewReader(file), Options{})
		if err != nil {
			return
		}
		var written bytes.Buffer
		w := NewWriter(&written)
		fuzztest.Check(w.Write("serial", "name", "label"))
		serials = nil
		for row, err := range list.Rows() {
			if fuzztest.Check(err); row.Serial != "" && !slices.Contains(serials, row.Serial) && labelscan.Find(row.Serial) == nil {
				serials = append(serials, row.Serial)
				fuzztest.Check(w.Write(row.Serial, row.Name, "spoq:"))
			}
		}
		fuzztest.Check(w.Flush())
		if again, err := serialsIn(written.String()); !slices.Equal(again, serials) {
			t.Fatalf("%q, written as %q, became %q: %v", serials, &written, again, err)
		}
	})
}

// A label on a line of its own, at the end of any list, is seen unless the list is refused.
func FuzzLabelList(f *testing.F) {
	addSheets(f)
	f.Fuzz(func(t *testing.T, file []byte) {
		file = append([]byte("\ufeff"), file...)
		texts, warnings, err := textsIn(string(file) + "\n" + one + "\n")
		for _, warning := range warnings {
			fuzztest.Printable(t, warning)
		}
		if !refused(t, err) && !slices.Contains(texts, one) && !slices.Contains(texts, "?") {
			t.Fatalf("the label is not among %q", texts)
		}
	})
}
