package spoqnode_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/spoqchain/spoq/clients/spoqnode"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

var network = entries.NetworkID{1} // a program reads its own with UnmarshalText

// This lists the network's members. No node can add one or leave one out.
func Example() {
	ledger, err := spoqnode.Open(spoqnode.Config{Network: network, URLs: []string{"http://127.0.0.1:8760", "http://127.0.0.1:8761"}})
	if err != nil {
		log.Fatal(err)
	}
	defer ledger.Close()

	ctx := context.Background()
	snapshot, err := ledger.Snapshot(ctx)
	if err != nil {
		log.Print(err)
		return
	}
	defer snapshot.Close()
	for record, err := range snapshot.Records(ctx, network.Members()) {
		if err != nil {
			log.Print(err) // says why each node's answer was of no use
			return
		}
		member, err := entries.Decode[entries.Member](record.Value)
		if err != nil {
			log.Print(err)
			return
		}
		fmt.Println(member.Name)
	}
	fmt.Println("for the next run:", ledger.Checkpoint())
}

func ExampleLedger_Submit() {
	ledger, err := spoqnode.Open(spoqnode.Config{Network: network, URLs: []string{"http://127.0.0.1:8760"}})
	if err != nil {
		log.Fatal(err)
	}
	defer ledger.Close()

	// What is no payload at all is refused before any node is asked.
	err = ledger.Submit(context.Background(), []byte("hello"))
	if refusal, ok := errors.AsType[*tp.Refusal](err); ok {
		fmt.Println("refused:", refusal.Code)
	}
	// Output: refused: malformed
}
