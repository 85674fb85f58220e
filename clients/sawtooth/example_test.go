package sawtooth_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/tp"
)

func ExampleLedger_Submit() {
	ledger, err := sawtooth.Open(sawtooth.Config{URLs: []string{"http://127.0.0.1:8008", "http://127.0.0.1:8009"}})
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
