package epcis

import (
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/reporttest"
	"github.com/spoqchain/spoq/origin"
)

// Only an authentic product is exported, and always as a document that read passes.
func FuzzExport(f *testing.F) {
	reporttest.Fuzz(f, func(t *testing.T, label entries.Label, r *origin.Report) {
		for _, acrossGaps := range []bool{false, true} {
			d := New(time.Unix(0, 0))
			if d.AcrossGaps = acrossGaps; fuzztest.Refused(t, d.Add(label, r)) {
				return
			}
			if read(t, d); r.Verdict != origin.Verified && r.Verdict != origin.Flagged {
				t.Fatalf("a product that is %s was exported", r.Verdict)
			}
		}
	})
}

// A value is only trimmed, or else keeps its number.
func FuzzCanonical(f *testing.F) {
	f.Add(" -007.50\n")
	f.Add("1e3")
	f.Fuzz(func(t *testing.T, value string) {
		got, trimmed := canonical(value), strings.TrimSpace(value)
		if canonical(got) != got {
			t.Fatalf("%q is not final", got)
		}
		if got != trimmed {
			a, _ := new(big.Rat).SetString(got)
			if b, _ := new(big.Rat).SetString(trimmed); a == nil || b == nil || a.Cmp(b) != 0 {
				t.Fatalf("%q became %q", value, got)
			}
		}
	})
}
