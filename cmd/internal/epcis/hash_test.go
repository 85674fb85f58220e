package epcis

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/reporttest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/origin"
)

var update = flag.Bool("update", false, "rewrite testdata/vectors.jsonld")

// The file has each kind of event, and the reference implementation gives the same
// IDs, but for flags, which it takes for the CBV's dispositions.
// Importers hold events by them, so a change to the file doubles events there.
func TestVectors(t *testing.T) {
	tin := reporttest.Flagged()
	tin.Product.Name = " Thé <vert> \"a=b\" {x}\\ 🍵\n"
	tin.Product.Data = map[string]string{"Weight": "0.50", "empty": "", "é": "x\ty", "Z": "-0"}
	tin.Product.Batches, tin.Product.BatchIDs = []string{"pallet-1", "case-1"}, []entries.Hash{{5}, {6}}
	tin.Trail = append(tin.Trail, origin.Link{
		Asset: entries.Address{0x0a, 5}, Kind: "nested-batch", BatchID: entries.Hash{6}, Events: []origin.Event{{Kind: "cleared"}, {Kind: "retired"}},
	})
	kit := single("a/b+c%", 9, origin.Event{Kind: "built-in"})
	kit.Parts = []*origin.Report{part(), single("", 8)}
	d := document(t, false, tin, kit)
	d.now = time.Date(2026, 5, 1, 0, 0, 0, 0, time.UTC)
	got := read(t, d).text

	const path = "testdata/vectors.jsonld"
	if *update {
		if err := os.WriteFile(path, got, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if want, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%v: the document is not %s, but\n%s", err, path, got)
	}
}

func TestTheSpecificationsVector(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs/spec/epcis.md"))
	if err != nil {
		t.Fatal(err)
	}
	page = bytes.ReplaceAll(page, []byte("\n    "), nil)
	for _, e := range document(t, false, reporttest.Verified()).events {
		if e.BizStep != "inspecting" {
			continue
		}
		if text, err := preHash(e); err != nil || !bytes.Contains(page, []byte(text)) || !bytes.Contains(page, []byte(e.ID)) {
			t.Errorf("%v: the page lacks %s or\n%s", err, e.ID, text)
		}
		return
	}
	t.Error("no such event")
}

func TestCanonicalValues(t *testing.T) {
	for value, want := range map[string]string{
		"\t a  b \r\n": "a  b", "007": "7", "100": "100", "1.0": "1", "10.00": "10", "+0.3400": "0.34", "-0.0": "0", "-01.50": "-1.5",
		"12345678901234567890": "12345678901234567890", "1e3": "1e3", "1.": "1.", "1.0.0": "1.0.0", "0x10": "0x10", "1\n0": "1\n0",
	} {
		if got := canonical(value); got != want {
			t.Errorf("%q: got %q, want %q", value, got, want)
		}
	}
}
