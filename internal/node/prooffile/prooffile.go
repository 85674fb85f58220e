// Package prooffile saves all that one verdict needs, so that it can be reached
// again with no network. docs/spec/proof-file.md specifies it.
//
// A proof file holds its label, and is as secret. Nothing in it is trusted: its
// reader brings the network's ID and a clock.
package prooffile

import (
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
)

// maxEntries is the longest array that package codec reads.
const maxEntries = 1 << 14

// File is the content of a proof file.
type File struct {
	_     struct{} `cbor:",toarray"`
	Label entries.Label
	Seal  chain.Seal
	// State proves the records that the verdict and [chain.Check] read.
	State []byte
	// Entries are those that the label opens, in the order of their locators.
	Entries []access.Sealed
}

// Encode returns the file as people send it.
func (f *File) Encode() ([]byte, error) {
	file := armor.Proof.Encode(codec.Encode(f))
	if len(f.Entries) > maxEntries || len(file) > armor.Proof.MaxFile {
		return nil, fmt.Errorf("the product's history is over the limit for a proof file, of %d entries and %d MiB", maxEntries, armor.Proof.MaxFile>>20)
	}
	return file, nil
}

// Parse reads what [File.Encode] wrote. It checks nothing but the form.
func Parse(file []byte) (*File, error) {
	data, err := armor.Proof.Decode(file)
	if err != nil {
		return nil, err
	}
	f, err := codec.Decode[File](data)
	switch {
	case errors.Is(err, codec.ErrNewer):
		return nil, fmt.Errorf("the proof file's %w", err)
	case err != nil:
		return nil, fmt.Errorf("the proof file is damaged (%w): ask for it again", err)
	}
	return f, nil
}
