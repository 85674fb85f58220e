package nfc_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/fingerprint"
)

// chip simulates the memory of a chip without noise.
func chip(seed uint64) func() []byte {
	return func() []byte {
		readout, pattern := make([]byte, 4096), rand.NewPCG(seed, 0)
		for i := range readout {
			readout[i] = byte(pattern.Uint64())
		}
		return readout
	}
}

func Example() {
	ctx := context.Background()
	// With hardware, the tag is the result of nfc.OpenReader.
	tag := nfc.NewEmulator(nil, chip(1))
	signed, err := nfc.Enroll(ctx, tag, nil)
	if err != nil {
		log.Fatal(err)
	}

	// A forger copies all that the tag stores to another chip.
	clone := nfc.NewEmulator(tag.Prover(), chip(2))

	// Package origin does this with the checkers that it is given.
	for _, object := range []nfc.Tag{tag, clone} {
		for _, checker := range nfc.Checkers(object) {
			if checker.Type() == signed.Type {
				fmt.Println(checker.Check(ctx, signed.Data, fingerprint.Product{}))
			}
		}
	}
	// Output:
	// <nil>
	// the object does not match its record: the tag's data belongs to another chip
}
