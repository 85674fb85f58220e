package verdicttext

import (
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/reporttest"
	"github.com/spoqchain/spoq/origin"
)

// No report can break a line or steer a terminal.
func FuzzVerdictText(f *testing.F) {
	reporttest.Fuzz(f, func(t *testing.T, _ entries.Label, r *origin.Report) {
		for _, line := range Tell(r).Lines() {
			fuzztest.Printable(t, line)
		}
	})
}
