package zk

import (
	"testing"

	"github.com/spoqchain/spoq/internal/physical/sramsim"
)

// BenchmarkProve includes recovering the secret from the readout.
func BenchmarkProve(b *testing.B) {
	for _, scheme := range schemes {
		b.Run(string(scheme), func(b *testing.B) {
			g := newTag(scheme, 1)
			readout := g.chip.Readout()
			for b.Loop() {
				must(g.prover.Prove(readout, g.challenge))
			}
			b.ReportMetric(float64(len(g.proof)), "proof-bytes")
		})
	}
}

// BenchmarkVerify includes reading the verifying key from the fingerprint.
func BenchmarkVerify(b *testing.B) {
	for _, scheme := range schemes {
		b.Run(string(scheme), func(b *testing.B) {
			g := newTag(scheme, 1)
			for b.Loop() {
				if err := Verify(g.print, g.challenge, g.proof); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkEnroll(b *testing.B) {
	setup, readout := must(sharedSetup()), sramsim.NewChip(1).Readout()
	for b.Loop() {
		must(EnrollGroth16(readout, setup))
	}
}

func BenchmarkNewSetup(b *testing.B) {
	for b.Loop() {
		must(NewSetup())
	}
}

func BenchmarkParseSetup(b *testing.B) {
	encoded := must(sharedSetup()).Bytes()
	for b.Loop() {
		must(ParseSetup(encoded))
	}
}
