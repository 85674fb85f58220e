package wallets

import (
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// shipPallet packs a box and a pallet, passes that on, and opens both.
func (w *world) shipPallet() {
	from := w.anyFree().holder
	w.deliver(w.publish(w.someone(entries.Producer, from)), from)
	goods := shuffled(w, w.all(func(a *asset) bool { return a.free() && a.holder == from }))
	goods = goods[:min(len(goods), 4)]
	box := w.pack(from, addresses(goods[:1]))
	pallet := &asset{address: w.pack(from, append(addresses(goods[1:]), box)), holder: from}
	for _, a := range goods {
		pallet.serials = append(pallet.serials, a.serials...)
	}
	w.log(pallet)

	to := w.someone(0, from)
	w.goods = append(w.goods, pallet)
	if w.oneIn(2) {
		w.deliver(pallet, to)
	} else {
		w.transfer(pallet, to)
	}
	w.goods = slices.DeleteFunc(w.goods, func(a *asset) bool { return a == pallet })
	for _, container := range []entries.Address{pallet.address, box} {
		w.do(to, func(m *machine) error {
			_, err := m.TakeOut(w.ctx, container)
			return err
		})
		w.emptied[container] = true
	}
	for _, a := range goods {
		a.holder = to
	}
}

func (w *world) pack(p *party, goods []entries.Address) (container entries.Address) {
	name := w.name("pallet")
	w.do(p, func(m *machine) (err error) {
		container, err = m.Pack(w.ctx, goods, name)
		return err
	})
	return container
}

func (w *world) correct(a *asset) {
	root, name := a.root, w.name("name")
	w.do(root.producer, func(m *machine) error {
		return m.Correct(w.ctx, root.address, a.serials[:1], map[string]string{"name": name})
	})
	notices := w.at(a.holder).Verify(w.ctx, root.labels[a.serials[0]], origin.Options{}).Notices
	if len(notices) == 0 || notices[len(notices)-1].Fields["name"] != name {
		w.Fatalf("%s has the notices %+v", a.serials[0], notices)
	}
}
