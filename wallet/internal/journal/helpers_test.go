package journal

import (
	"context"
	"fmt"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/box"
)

var testPhrase = Phrase([]byte("thirty-two bytes of a test's own"))

func change(clock uint64) *Change {
	return &Change{
		Clock: clock, Master: entries.Key([]byte("the key that opens the test rows")), Home: Home{Network: entries.NetworkID{7}, Proofs: true},
		Rows: []Row{{Kind: "holding", ID: [32]byte{byte(clock)}, Sealed: fmt.Appendf(nil, "row of change %d", clock)}},
	}
}

// piece returns a fragment with a little padding.
func piece(index uint64, last bool, data []byte) []byte {
	return append(codec.Encode(fragment{Index: index, Last: last, Data: data}), 0x80, 0)
}

// seal returns a journal of these plain texts, and its head at each length.
func seal(padded ...[]byte) (records []box.Record, heads []box.Head) {
	heads = []box.Head{{}}
	for i, plain := range padded {
		sealed := Journal{Phrase: testPhrase}.sealing(heads[i]).Seal(nil, nil, plain, nil)
		records, heads = append(records, box.Record{Number: uint64(i), Sealed: sealed}), append(heads, heads[i].After(sealed))
	}
	return records, heads
}

// serving is a store that gives these records, two in a page, and claims that they end at a head.
func serving(records []box.Record, head box.Head) Journal {
	return Journal{testPhrase, func(_ context.Context, call box.Call, _ []byte, _ box.Keys) (*box.Page, error) {
		from := min(int(call.Number), len(records))
		return &box.Page{Head: head, Records: records[from:min(from+2, len(records))]}, nil
	}}
}

func readAll(t *testing.T, j Journal, after box.Head) (all []Stored, head box.Head, err error) {
	store, calls := j.Store, 0
	j.Store = func(ctx context.Context, call box.Call, record []byte, keys box.Keys) (*box.Page, error) {
		if calls++; calls > 64 {
			panic("the reader asks for pages without end")
		}
		return store(ctx, call, record, keys)
	}
	head, err = j.Read(t.Context(), after, func(changes []Stored) error {
		all = append(all, changes...)
		return nil
	})
	return all, head, err
}
