package tp_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// comb returns n ranges of one position each, from first on.
func comb(first entries.Position, n int) entries.Ranges {
	ranges := make(entries.Ranges, n)
	for i := range ranges {
		p := first + 2*entries.Position(i)
		ranges[i] = entries.Range{First: p, Last: p}
	}
	return ranges
}

// cut forges the root's holdings into an odd number of stretches, all near the
// top. It keeps the positions from 0 to a million in one.
func (w *world) cut(pieces int) {
	testnet.Forge(w.Ledger, w.root.Holdings(), func(h *entries.Holdings) {
		if !h.Move(comb(1<<60, pieces/2), 0) || h.Pieces() != pieces {
			w.t.Fatalf("cut the root into %d stretches, not %d", h.Pieces(), pieces)
		}
	})
}

func TestLimitOfARing(t *testing.T) {
	scenes{"": func(w *world) {
		limit, words := 16_384, "16384 members"
		if w.Scheme == entries.LSAG {
			limit, words = 128, "128 members"
		}
		testnet.Forge(w.Ledger, w.ID.Ring(entries.Producer), func(r *entries.Ring) {
			for len(*r) < limit-1 {
				*r = append(*r, entries.RingKey(w.Seed()))
			}
			slices.SortFunc(*r, func(a, b entries.RingKey) int { return bytes.Compare(a[:], b[:]) })
		})
		w.Join("Last", entries.Producer)
		w.refuses(w.Govern(w.Admit(w.Outsider("More", entries.Producer))), tp.CodeLimit, words)
		w.refuses(w.Govern(w.Rotate(w.depot, w.Outsider("Depot", entries.Producer))), tp.CodeLimit, words)
		w.accepts(w.Govern(w.Rotate(w.maker, w.Outsider("Maker", entries.Producer))))
		w.accepts(w.Govern(w.Revoke(w.rival)))
		w.Join("More", entries.Producer)
	}}.run(t, testnet.Schemes...)
}

func TestLimits(t *testing.T) {
	scenes{
		"1,024 calls": func(w *world) {
			var calls []tp.Call
			for i := range uint64(1025) {
				calls = append(calls, &tp.Epoch{Counter: 4 + i})
			}
			w.refuses(w.Govern(calls...), tp.CodeLimit, "1,024 calls")
			w.accepts(w.Govern(calls[:1024]...))
		},
		"1 MiB": func(w *world) {
			var calls []tp.Call
			for i := range uint64(13) {
				calls = append(calls, with(w.Recall(w.root, comb(1<<60, 4096)), func(c *tp.Recall) { c.Counter = i }))
			}
			// Ranges of positions under 2^32 have 11 bytes, larger ones 19.
			last := with(w.Recall(w.root, comb(1<<60, 256)), func(c *tp.Recall) { c.Counter = 13 })
			calls = append(calls, last)
			room := 1<<20 - len(w.Trade(nil, calls...).Encode())
			small := 0
			for (room-11*small)%19 != 0 {
				small++
			}
			last.Ranges = append(comb(1<<20, small), comb(1<<60, 256+(room-11*small)/19)...)
			p := w.Trade(nil, calls...)
			if len(p.Encode()) != 1<<20 {
				w.t.Fatalf("built %d bytes", len(p.Encode()))
			}
			_, err := tp.Parse(append(p.Encode(), 0))
			wantRefusal(w.t, err, tp.CodeLimit, "1 MiB")
			w.accepts(p)
		},
		"4,096 ranges": func(w *world) {
			w.refuses(w.Trade(w.depot, w.Split(w.root, comb(0, 4097))), tp.CodeLimit, "4,096 ranges")
			w.refuses(w.Trade(nil, w.Recall(w.root, comb(0, 4097))), tp.CodeLimit, "4,096 ranges")
			w.Do(w.depot, w.Split(w.root, comb(0, 4096)))
			w.Do(nil, w.Recall(w.root, comb(0, 4096)))
		},
		"4,096 sub-batches": func(w *world) {
			testnet.Forge(w.Ledger, w.root, func(a *entries.Asset) { a.Children, a.Splits = 4095, 4095 })
			w.Do(w.depot, w.Split(w.root, testnet.Span(1, 1)))
			w.refuses(w.Trade(w.depot, w.Split(w.root, testnet.Span(2, 2))), tp.CodeLimit, "4,096 sub-batches")
		},
		"65,536 stretches for a split": func(w *world) {
			w.cut(65_535)
			w.Do(w.depot, w.Split(w.root, testnet.Span(0, 1)))
			w.refuses(w.Trade(w.depot, w.Split(w.root, testnet.Span(2, 3))), tp.CodeLimit, "65536 stretches")
		},
		"262,144 stretches for a nested batch": func(w *world) {
			nested := func(c *tp.Split) { c.Nested = true }
			w.cut(262_143)
			w.Do(w.depot, with(w.Split(w.root, testnet.Span(0, 1)), nested))
			w.refuses(w.Trade(w.depot, with(w.Split(w.root, testnet.Span(2, 3)), nested)), tp.CodeLimit, "262144 stretches")
			w.Do(w.depot, w.Unpack(w.root, 2))
		},
		"64 levels": func(w *world) {
			testnet.Forge(w.Ledger, w.root, func(a *entries.Asset) { a.Depth = 61 })
			last := w.Do(w.depot, w.Split(w.root, testnet.Span(1, 5)))
			w.refuses(w.Trade(w.depot, w.Split(last, testnet.Span(1, 2))), tp.CodeLimit, "64 levels")
			if depth := w.Asset(w.Do(w.depot, w.Unpack(last, 1))).Depth; depth != 63 {
				w.t.Errorf("the product is at depth %d", depth)
			}
		},
		"100,000 actions": func(w *world) {
			testnet.Forge(w.Ledger, w.root, func(a *entries.Asset) { a.Actions, a.Events = 99_999, 99_999 })
			w.Do(nil, w.Log(w.root))
			w.refuses(w.Trade(nil, w.Log(w.root)), tp.CodeLimit, "100,000 actions")
		},
		"1,024 sets of keys": func(w *world) {
			testnet.Forge(w.Ledger, w.ID.Member("Maker"), func(m *entries.Member) { m.Periods = slices.Repeat(m.Periods, 1023) })
			last := w.Outsider("Maker", entries.Producer)
			w.accepts(w.Govern(w.Rotate(w.maker, last)))
			w.refuses(w.Govern(w.Rotate(last, w.Outsider("Maker", entries.Producer))), tp.CodeLimit, "1,024 sets")
			w.accepts(w.Govern(w.Revoke(last)))
		},
		"64 administrators": func(w *world) {
			w.refuses(w.Govern(&tp.Admins{Counter: 4, Council: w.Council(1, 65)}), tp.CodeMalformed, "n <= 64")
			w.accepts(w.Govern(&tp.Admins{Counter: 4, Council: w.Council(64, 64)}))
			w.accepts(w.Govern(&tp.Epoch{Counter: 5}))
		},
	}.run(t, entries.Triptych)
}

func TestNoFullListBlocksATransferUnpackFlagOrRecall(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	w.cut(65_537)
	testnet.Forge(w.Ledger, w.root, func(a *entries.Asset) {
		a.Actions, a.Events, a.Gone, a.Children, a.Splits = 100_000, math.MaxUint32, 10_000_000, 4096, 4096
	})
	testnet.Forge(w.Ledger, w.root.Recalls(), func(c *entries.RecallCount) { *c = math.MaxUint32 })
	w.refuses(w.Trade(nil, w.Log(w.root)), tp.CodeLimit, "actions")
	w.refuses(w.Trade(w.depot, w.Split(w.root, testnet.Span(1, 2))), tp.CodeLimit, "sub-batches")

	w.accepts(w.Trade(nil, w.Transfer(w.root)))
	w.accepts(w.Trade(w.depot, w.Unpack(w.root, 1)))
	w.accepts(w.Trade(w.depot, with(w.Split(w.root, testnet.Span(10, 20)), func(c *tp.Split) { c.Nested = true })))
	w.accepts(w.Trade(nil, w.Flag(w.root, entries.MarkedStolen)))
	w.accepts(w.Trade(nil, w.Recall(w.root, entries.Everything())))
}

// TestListsArePaged fills whole pages, and shows that the call after them reads
// and writes what the first did, give or take the width of the counters.
func TestListsArePaged(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	cost := func(call tp.Call) (bytes int) {
		p := w.Trade(w.depot, call)
		records, err := w.Ledger.Try(p.Encode())
		if err != nil {
			t.Fatal(err)
		}
		for _, value := range w.Ledger.Declared(p) {
			bytes += len(value)
		}
		for _, r := range records {
			bytes += len(r.Value)
		}
		return bytes
	}
	const slack = 4 * binary.MaxVarintLen32
	for _, list := range []struct {
		page uint64
		call func(i uint64) tp.Call
	}{
		{64, func(uint64) tp.Call { return w.Log(w.product) }},
		{256, func(i uint64) tp.Call { return w.Unpack(w.root, entries.Position(1000+i)) }},
	} {
		first := cost(list.call(0))
		var calls []tp.Call
		for i := range list.page - testnet.Target(list.call(0)).Index {
			call := list.call(i)
			testnet.Target(call).Seq += i
			testnet.Target(call).Index += i
			calls = append(calls, call)
		}
		w.accepts(w.Trade(w.depot, calls...))
		if later := cost(list.call(list.page)); later > first+slack {
			t.Errorf("the first call moved %d bytes, and the one after a page of %d moved %d", first, list.page, later)
		}
	}
}
