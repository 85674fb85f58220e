package entries_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/spoqchain/spoq/entries"
)

func ExampleParseLabel() {
	printed := entries.Label{Position: 42, Key: entries.NewKey(), Host: "https://store.example"}.URI()

	label, err := entries.ParseLabel(printed)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(label.Position, label.Host, label.Key)

	_, err = entries.ParseLabel(printed[:100])
	fmt.Println(errors.Is(err, entries.ErrMistyped))
	// Output:
	// 42 https://store.example [secret]
	// true
}

// A batch's holdings say which sub-batch took a position.
func ExampleDecode() {
	holdings := entries.NewHoldings(entries.Everything())
	holdings.Move(entries.Ranges{{First: 100, Last: 199}}, 0)
	record := entries.Encode(holdings) // what the ledger has at batch.Holdings()

	holdings, err := entries.Decode[entries.Holdings](record)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(holdings.Holds(99), holdings.Holds(100))
	fmt.Println(holdings.Child(100))
	// Output:
	// true false
	// 0 true
}
