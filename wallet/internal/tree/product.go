package tree

import (
	"encoding/base32"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// Product is wallet.Product. The encoding of this one, by its own tags, makes a
// list's hash, and so cannot change.
type Product struct {
	Name        string
	Serial      string                   `cbor:",omitempty"`
	GTIN        string                   `cbor:",omitempty"`
	Data        map[string]string        `cbor:",omitempty"`
	Fingerprint *fingerprint.Fingerprint `cbor:",omitempty"`
	Batch       []string                 `cbor:",omitempty"`
	Parts       []entries.Address        `cbor:",omitempty"`
}

// Validate checks a product against the limits of its entry.
func (p *Product) Validate() error {
	const maxNesting = entries.MaxLevels - 2 // less the root and the product
	if len(p.Batch) > maxNesting {
		return fmt.Errorf("a trail has at most 64 levels, so batches nest at most %d deep", maxNesting)
	}
	if slices.ContainsFunc(p.Batch, func(name string) bool { return name == "" || strings.Contains(name, "/") }) {
		return errors.New("a nested batch's name is not empty and has no slash")
	}
	return (&entries.Entry{Product: p.body()}).Validate()
}

// body returns the product's entry, without its place and with empty parts.
func (p *Product) body() *entries.Product {
	return &entries.Product{
		Name: p.Name, Serial: p.Serial, GTIN: p.GTIN, Data: p.Data,
		Fingerprint: p.Fingerprint, Parts: make([]entries.Part, len(p.Parts)),
	}
}

var serialDigits = base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ")

// drawnSerial returns the serial of a row that has none. It comes from the
// batch key, so that the labels can be written again. It starts with two
// letters, so that no spreadsheet takes it for a number.
func drawnSerial(batchKey entries.Key, row int) string {
	random := digest.Derive(batchKey, "serial", digest.Number(uint64(row)))
	return "SN" + serialDigits.EncodeToString(random[:10])
}
