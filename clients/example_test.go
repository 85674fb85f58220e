package clients_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/tp"
)

// Every ledger tells a refusal, which is final, from an unknown outcome.
func ExampleLedger() {
	dir, err := os.MkdirTemp("", "spoq")
	if err != nil {
		log.Fatal(err)
	}
	var ledger clients.Ledger
	if ledger, err = local.CreateLedger(dir); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	defer ledger.Close()

	err = ledger.Submit(context.Background(), []byte("no payload"))
	if refusal, ok := errors.AsType[*tp.Refusal](err); ok {
		fmt.Println("refused:", refusal.Code)
	} else if err != nil {
		fmt.Println("unknown: submit it again")
	}
	// Output: refused: malformed
}
