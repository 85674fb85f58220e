package local_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// This founds a network in a folder and reads it back.
func ExampleCreateLedger() {
	ctx := context.Background()
	dir, _ := os.MkdirTemp("", "spoq")
	defer os.RemoveAll(dir)
	ledger, err := local.CreateLedger(dir)
	if err != nil {
		log.Panic(err)
	}
	defer ledger.Close()

	admin := entries.NewSigner(entries.NewKey())
	genesis := entries.Genesis{
		Nonce: entries.NewKey(), Scheme: entries.Triptych, Quota: 1 << 20,
		Council: entries.Council{Threshold: 1, Admins: []entries.PublicKey{admin.Public()}},
	}
	found := tp.Payload{Network: genesis.ID(), Calls: []tp.Call{&tp.Found{Genesis: genesis}}}
	if err := ledger.Submit(ctx, found.Encode()); err != nil {
		log.Panic(err)
	}

	snapshot, err := ledger.Snapshot(ctx)
	if err != nil {
		log.Panic(err)
	}
	defer snapshot.Close()
	values, err := snapshot.Read(ctx, genesis.ID().Charter())
	if err != nil {
		log.Panic(err)
	}
	charter, err := entries.Decode[entries.Charter](values[0])
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(charter.Config.Scheme, charter.Config.Quota)
	// Output: triptych 1048576
}
