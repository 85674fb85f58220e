package nfc_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/sram"
)

func Example() {
	ctx := context.Background()
	// With hardware, the tag is the result of nfc.OpenReader.
	tag := nfc.NewEmulator(nil, sram.NewChip(1).Readout)
	signed, err := nfc.Enroll(ctx, tag, nil)
	if err != nil {
		log.Fatal(err)
	}

	// A forger copies all that the tag stores to another chip.
	clone := nfc.NewEmulator(tag.Prover(), sram.NewChip(2).Readout)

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
