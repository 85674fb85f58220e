package epcis

import (
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

func TestContainersAggregate(t *testing.T) {
	w := newWorld(t, 1)
	w.Upgrade()
	watch := testnet.Product("watch")
	inner, goods := w.Do(w.member, w.Open(w.root, w.pallet)), append(w.pallet.Products(), watch)
	crate := w.Do(nil, w.Pallet(note("crate", 5), w.pallet.Products(), inner))
	truck := w.Do(nil, w.Pallet(note("truck", 6), goods, crate, w.Publish(w.member, watch)))
	w.Do(nil, w.ActOnPallet(truck, note("shipping", 7), goods...))
	w.Do(nil, w.Transfer(truck))
	_, earlier := w.export(reader{}, goods...)
	w.Do(nil, w.TakeOut(truck, crate))
	w.Do(nil, w.Flag(truck, entries.MarkedStolen))
	w.Do(nil, w.TakeOut(crate, inner))
	w.tells(w.tea, packedTea+`
330ms neighbour unpacking pallet @lot
5s author packing pallet @crate
6s author packing crate @truck
7s author shipping shipping
7.01s neighbour accepting
7.02s neighbour unpacking crate @truck
7.03s neighbour unpacking pallet @crate`)

	_, all := w.export(reader{}, goods...)
	if e := all.lacks(earlier); e != nil {
		t.Errorf("later events changed %+v", e)
	}
	for _, p := range goods {
		if _, alone := w.export(reader{}, p); all.lacks(alone) != nil {
			t.Errorf("only the export of the %s has %+v", p.Name, all.lacks(alone))
		}
	}
	if _, alone := w.export(reader{}, watch); len(alone.Body.Events) != 5 {
		t.Errorf("the watch is made, packed, shipped, accepted and stolen, and has:%s", alone.story(start))
	}
}
