package epcis

import (
	"bytes"
	"encoding/json"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/reporttest"
	"github.com/spoqchain/spoq/origin"
)

// Only an authentic product is exported, and always as JSON.
func FuzzExport(f *testing.F) {
	reporttest.Fuzz(f, func(t *testing.T, label entries.Label, r *origin.Report) {
		document := New(time.Unix(0, 0))
		if fuzztest.Refused(t, document.Add(label, r)) {
			return
		}
		var exported bytes.Buffer
		authentic := r.Verdict == origin.Verified || r.Verdict == origin.Flagged
		if err := document.Write(&exported); err != nil || !json.Valid(exported.Bytes()) || !authentic {
			t.Fatalf("the export of a product that is %s: %v", r.Verdict, err)
		}
	})
}
