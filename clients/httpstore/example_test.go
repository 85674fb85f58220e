package httpstore_test

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
)

func Example() {
	ctx, writerKey := context.Background(), entries.NewSigner(entries.NewKey())
	address, stop := serve(writerKey.Public()) // as "spoq store serve --writer KEY" does
	defer stop()

	store, err := httpstore.New(address, httpstore.Options{})
	if err != nil {
		panic(err)
	}
	defer store.Close()

	entry, key := entries.NewEntry(entries.Address{}), entries.NewKey()
	entry.Action = &entries.Action{Name: "inspected"}
	object, ref, err := access.Seal(entry, key)
	if err != nil {
		panic(err)
	}
	if err := store.As(httpstore.Listed(writerKey)).Put(ctx, object); err != nil {
		panic(err)
	}

	read, err := access.Read(ctx, store, ref, key)
	fmt.Println(read.Action.Name, err)
	_, err = access.Read(ctx, store, ref, entries.NewKey())
	fmt.Println(err)
	// Output:
	// inspected <nil>
	// the store has no such entry, or will not show it
}
