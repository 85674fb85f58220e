package sheet

import (
	"crypto/sha256"
	"slices"

	"github.com/spoqchain/spoq/fingerprint"
)

// unique are the types of fingerprint that no two objects share. A barcode
// without a serial is on many, and an importer's own type may be.
var unique = []fingerprint.Type{fingerprint.Groth16PUF, fingerprint.SchnorrPUF, fingerprint.Optical, fingerprint.TagUID}

// An objectSet warns of rows that describe one object, as when a cell was
// filled down. It does not refuse them: a kit's parts may share one tag.
type objectSet struct {
	opts    Options
	rows    map[[sha256.Size]byte]int
	repeats int
}

func newObjectSet(opts Options) *objectSet {
	return &objectSet{opts: opts, rows: map[[sha256.Size]byte]int{}}
}

func (s *objectSet) add(row Row) {
	if row.Fingerprint == nil || !slices.Contains(unique, row.Fingerprint.Type) {
		return
	}
	key := sha256.Sum256([]byte(row.Fingerprint.String()))
	if first, ok := s.rows[key]; !ok {
		s.rows[key] = row.Line
	} else if s.repeats++; s.repeats <= maxWarnings {
		s.opts.warn("row %d: the fingerprint is already in row %d, so one object will pass as both products and any other will fail; enrol each object", row.Line, first)
	}
}

func (s *objectSet) finish() {
	if s.repeats > maxWarnings {
		s.opts.warn("%d more rows repeat a fingerprint", s.repeats-maxWarnings)
	}
}
