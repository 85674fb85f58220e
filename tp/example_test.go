package tp_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// A whole ledger engine is a map and a few lines.
func Example() {
	var processor tp.Processor
	ledger := map[entries.Address][]byte{}
	submit := func(raw []byte) error {
		payload, err := tp.Parse(raw)
		if err != nil {
			return err
		}
		reads, _ := payload.Addresses()
		state := tp.State{}
		for _, address := range reads {
			state[address] = ledger[address]
		}
		records, err := processor.Apply(payload, state)
		for _, record := range records {
			ledger[record.Address] = record.Value
		}
		return err
	}

	admin := entries.NewSigner(entries.NewKey())
	genesis := entries.Genesis{
		Nonce: entries.NewKey(), Scheme: entries.Triptych, Quota: 1 << 20,
		Council: entries.Council{Threshold: 1, Admins: []entries.PublicKey{admin.Public()}},
	}
	found := tp.Payload{Network: genesis.ID(), Calls: []tp.Call{&tp.Found{Genesis: genesis}}}
	if err := submit(found.Encode()); err != nil {
		log.Fatal(err)
	}

	if refusal, ok := errors.AsType[*tp.Refusal](submit(found.Encode())); ok {
		fmt.Println(refusal.Code, "-", refusal.Message)
	}
	// Output: exists - the network already exists
}
