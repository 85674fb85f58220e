package fuzz

import (
	"bytes"
	"errors"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// pending returns a payload for each kind of call, all fit for the world's present state.
func (w *world) pending() (payloads []*tp.Payload) {
	c := w.goods[2]
	for _, call := range []tp.Call{
		w.Create(), w.Open(w.root, c.Parent), w.Open(w.root, c), w.Log(w.subBatch), w.Transfer(w.product),
		w.Flag(w.root, entries.MarkedStolen), w.BuildIn(w.product, entries.Hash{1}), w.Recall(w.root, entries.Everything()),
		w.Contain(w.box, w.root), w.TakeOut(w.box, w.packed), w.Transfer(w.box), w.Notify(&testnet.Note{}, entries.Notice{Reason: "x"}, c),
	} {
		payloads = append(payloads, w.Trade(w.rival, call))
	}
	for _, call := range []tp.Call{
		w.Admit(w.Outsider("New", bothRoles)), w.Rotate(w.rival, w.Outsider("Rival", entries.Producer)), w.Revoke(w.maker),
		&tp.Epoch{Counter: w.Counter()}, &tp.Quota{Counter: w.Counter(), Quota: 9}, &tp.Admins{Counter: w.Counter(), Council: w.Council(1, 2)},
	} {
		payloads = append(payloads, w.Govern(call))
	}
	return append(payloads, w.Trade(nil, w.Log(w.root), w.Log(w.product)), testnet.Found(w.Genesis(entries.LSAG)))
}

const pendingPayloads = 20

type busyWorld struct {
	*world
	payloads []*tp.Payload
}

var theBusyWorld = fixture(func() busyWorld {
	w := newWorld()
	return busyWorld{w, w.pending()}
})

// try runs the rules, and fails unless they accept or give a printable refusal.
// [testnet.Ledger.Try] holds them to the addresses that the payload declares.
func try(t *testing.T, l *testnet.Ledger, raw []byte) (accepted bool) {
	var err error
	fuzztest.Bounded(t, 4<<20+fuzztest.InProportion(len(raw)), func() { _, err = l.Try(raw) })
	if _, ok := errors.AsType[*tp.Refusal](err); fuzztest.Refused(t, err) && !ok {
		t.Fatalf("no refusal: %v", err)
	}
	return err == nil
}

// A payload has one encoding.
func FuzzPayloadBytes(f *testing.F) {
	for _, p := range newWorld().pending() {
		f.Add(p.Encode())
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if p, err := tp.Parse(raw); err == nil && !bytes.Equal(p.Encode(), raw) {
			t.Fatalf("written again as %x", p.Encode())
		}
		try(t, theBusyWorld(t).Ledger, raw)
	})
}

// Whoever sees a pending payload can change no byte of it.
func FuzzPayloadChanged(f *testing.F) {
	addScripts(f, pendingPayloads)
	f.Fuzz(func(t *testing.T, which uint8, script []byte) {
		w := theBusyWorld(t)
		signed := choose(w.payloads, which).Encode()
		if raw := edit(signed, script); try(t, w.Ledger, raw) != bytes.Equal(raw, signed) {
			t.Fatalf("%x, signed as %x", raw, signed)
		}
	})
}

// spoil changes a record: its fields where it has any, and else its bytes.
func (w *world) spoil(address entries.Address, script []byte) {
	before := w.Ledger.State[address]
	for _, spoil := range []func(pool, []byte, []byte) []byte{
		spoilAs[entries.Asset], spoilAs[entries.Charter], spoilAs[entries.Member], spoilAs[entries.Ring], spoilAs[entries.Ranges],
		spoilAs[entries.Stay], spoilAs[entries.NoticeAnchor],
	} {
		if after := spoil(w.known, before, script); after != nil && len(script)%2 == 0 {
			w.Ledger.State[address] = after
			return
		}
	}
	if w.Ledger.State[address] = edit(before, script); len(w.Ledger.State[address]) == 0 {
		delete(w.Ledger.State, address)
	}
}

func spoilAs[T entries.Value](known pool, record, script []byte) []byte {
	v, err := entries.Decode[T](record)
	if err != nil {
		return nil
	}
	known.mutate(v, script)
	return entries.Encode(v)
}

// A damaged record cannot make the rules panic, or write where they must not.
func FuzzDamagedState(f *testing.F) {
	for i := range uint8(pendingPayloads) {
		f.Add(i, i, []byte{i, 1, 2, 3, 5, 7})
		f.Add(i, i+1, []byte{7, 0, 0, 0, 0})
	}
	f.Fuzz(func(t *testing.T, which, record uint8, script []byte) {
		busy := theBusyWorld(t)
		w, p := busy.fork(), choose(busy.payloads, which)
		reads, _ := p.Addresses()
		w.spoil(choose(reads, record), script)
		try(t, w.Ledger, p.Encode())
	})
}
