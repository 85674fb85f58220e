package wallets

import (
	"fmt"
	"iter"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/testrig/walletnet"
	"github.com/spoqchain/spoq/wallet"
)

func (w *world) producer() *party { return w.someone(entries.Producer) }

// anyFree returns an asset that its holder can do all with, and makes one if need be.
// So do the next three, each for its kind.
func (w *world) anyFree() *asset {
	if found := w.all((*asset).free); len(found) > 0 {
		return pick(w, found)
	}
	return w.publish(w.producer())
}

func (w *world) anyDivisible() *asset {
	if found := w.all((*asset).divisible); len(found) > 0 {
		return pick(w, found)
	}
	a := w.publish(w.producer())
	w.deliver(a, w.someone(entries.Intermediary, a.holder))
	return a
}

func (w *world) anyProduct() *asset {
	if found := w.all(func(a *asset) bool { return a.free() && a.single }); len(found) > 0 {
		return pick(w, found)
	}
	return w.unpack(w.anyDivisible())
}

func (w *world) anyOnItsWay() *asset {
	if found := w.all(func(a *asset) bool { return a.offer != nil }); len(found) > 0 {
		return pick(w, found)
	}
	return w.sendAny(w.oneIn(2))
}

// publication returns a new root, and the command that publishes it. One with parts
// is a single product.
func (w *world) publication(p *party, parts ...entries.Address) (*asset, command) {
	a := &asset{single: parts != nil, holder: p, producer: p, labels: map[string]entries.Label{}}
	a.root = a
	name, products := w.name("lot"), 4+w.random.IntN(6)
	if a.single {
		products = 1
	}
	for i := range products {
		a.serials = append(a.serials, fmt.Sprint(name, ".", i))
	}
	options := wallet.PublishOptions{Labels: func(items iter.Seq2[wallet.Item, error]) error {
		for item, err := range items {
			if err != nil {
				return err
			}
			a.labels[item.Serial] = item.Label
		}
		return nil
	}}
	w.goods = append(w.goods, a)
	return a, func(m *machine) (err error) {
		var published wallet.Published
		if a.single {
			published, err = m.PublishProduct(w.ctx, wallet.Product{Name: name, Serial: a.serials[0], Parts: parts}, options)
		} else {
			published, err = m.Publish(w.ctx, name, func(yield func(wallet.Product, error) bool) {
				for _, serial := range a.serials {
					if !yield(wallet.Product{Name: "Gear", Serial: serial}, nil) {
						return
					}
				}
			}, options)
		}
		a.address = published.Asset
		return err
	}
}

func (w *world) publish(p *party) *asset {
	a, run := w.publication(p)
	w.do(p, run)
	return a
}

// assemble publishes a product with a part that is still in its batch, and with a
// loose one if there is any.
func (w *world) assemble() {
	p := w.someone(entries.Producer | entries.Intermediary)
	batch := w.publish(w.someone(entries.Producer, p))
	w.deliver(batch, p)
	var parts []*asset
	if loose := w.all(func(a *asset) bool { return a.free() && a.single && !a.tainted() }); len(loose) > 0 {
		if parts = append(parts, pick(w, loose)); parts[0].holder != p {
			w.deliver(parts[0], p)
		}
	}
	parts = append(parts, w.unpacked(batch, pick(w, batch.serials)))
	a, run := w.publication(p, addresses(parts)...)
	if m, _ := w.try(p, 2+len(parts), run); m != nil {
		w.check(run(m))
	}
	for _, part := range parts {
		part.builtIn, a.parts = true, append(a.parts, part)
	}
}

func addresses(goods []*asset) (all []entries.Address) {
	for _, a := range goods {
		all = append(all, a.address)
	}
	return all
}

func (w *world) splitting(batch *asset, serials ...string) command {
	sub, a := wallet.SubBatch{Name: w.name("case"), Serials: serials}, w.takeOut(batch, entries.Address{}, false, serials...)
	return func(m *machine) error {
		published, err := m.Split(w.ctx, batch.address, sub)
		a.address = published.Asset
		return err
	}
}

func (w *world) split(batch *asset) {
	w.do(batch.holder, w.splitting(batch, shuffled(w, batch.serials)[:1+w.random.IntN(len(batch.serials)-1)]...))
}

func (w *world) unpacking(batch *asset) (*asset, command) {
	a := w.unpacked(batch, pick(w, batch.serials))
	return a, func(m *machine) error {
		_, err := m.Unpack(w.ctx, batch.address, a.serials[0])
		return err
	}
}

func (w *world) unpack(batch *asset) *asset {
	a, run := w.unpacking(batch)
	w.doOnce(batch.holder, run)
	return a
}

func (w *world) log(a *asset) {
	before, action := w.record(a).Actions, wallet.Action{Name: w.name("step")}
	w.doOnce(a.holder, func(m *machine) error {
		_, err := m.Log(w.ctx, a.address, action)
		return err
	})
	if logged := w.record(a).Actions - before; logged != 1 {
		w.Fatalf("one action was logged %d times", logged)
	}
}

func (w *world) flag(a *asset, status wallet.Status) {
	w.do(a.holder, func(m *machine) error { return m.Flag(w.ctx, a.address, status) })
	if a.stolen = status == wallet.Stolen; w.record(a).Stolen != a.stolen {
		w.Fatalf("the ledger does not show the status %s", status)
	}
}

func (w *world) clearAny() {
	if len(w.all(func(a *asset) bool { return a.stolen })) == 0 {
		w.flag(w.anyFree(), wallet.Stolen)
	}
	w.flag(pick(w, w.all(func(a *asset) bool { return a.stolen })), wallet.Clear)
}

func (w *world) sending(goods []*asset, to string, o *offer, asFile bool) command {
	return func(m *machine) error {
		shipment, err := m.Send(w.ctx, addresses(goods), to, wallet.SendOptions{AsFile: asFile})
		o.text = shipment.File
		return err
	}
}

// send names the recipient if it can.
func (w *world) send(a *asset, to *party, asFile bool, with ...*asset) {
	goods, o, address := append([]*asset{a}, with...), &offer{to: to}, to.address
	if to.roles != 0 && a.holder.contacts[to] == address {
		address = to.name
	}
	w.do(a.holder, w.sending(goods, address, o, asFile))
	a.holder.contacts[to] = to.address
	w.offered(o, goods...)
}

// sendAny sends up to three assets in one parcel, and returns one of them.
func (w *world) sendAny(asFile bool) *asset {
	a := w.anyFree()
	with := shuffled(w, w.all(func(b *asset) bool { return b.free() && b.holder == a.holder && b != a }))
	w.send(a, w.someone(0, a.holder), asFile, with[:min(len(with), w.random.IntN(3))]...)
	return a
}

func (w *world) collect(m *machine, o *offer) (wallet.Delivery, error) {
	if o.text == nil {
		return m.ReceiveInbox(w.ctx, wallet.ReceiveOptions{})
	}
	return m.Receive(w.ctx, o.text, wallet.ReceiveOptions{})
}

// receiving fails unless it gets this asset.
func (w *world) receiving(o *offer, a *asset) command {
	return func(m *machine) error {
		d, err := w.collect(m, o)
		if err == nil && !slices.ContainsFunc(d.Received, func(r wallet.Receipt) bool { return r.Asset == a.address }) {
			err = fmt.Errorf("not received: %+v", d.Refused)
		}
		return err
	}
}

// receive has an offer taken by its recipient, or a claim code by anyone.
func (w *world) receive(o *offer, from *party) {
	p := o.to
	if p == nil {
		p = w.someone(0, from)
	}
	goods := w.taken(o, p)
	w.do(p, func(m *machine) error {
		d, err := w.collect(m, o)
		for _, r := range d.Refused {
			if !r.Final {
				return fmt.Errorf("%s is refused %v: %s", p.name, r.Asset, r.Reason)
			}
		}
		for _, r := range d.Received {
			if !slices.ContainsFunc(goods, func(a *asset) bool { return a.address == r.Asset && len(a.serials) == r.Products }) {
				w.Errorf("%s receives what it was not sent: %+v", p.name, r)
			}
		}
		return err
	})
}

func (w *world) receiveAny(asFile bool) {
	a := w.sendAny(asFile)
	w.receive(a.offer, a.holder)
}

func (w *world) deliver(a *asset, to *party) {
	w.send(a, to, w.oneIn(2))
	w.receive(a.offer, a.holder)
}

func (w *world) cancelling(a *asset) command {
	return func(m *machine) error { return m.Cancel(w.ctx, a.address) }
}

func (w *world) cancel(a *asset) {
	w.do(a.holder, w.cancelling(a))
	a.offer = nil
}

// sell sells a single product or some of a batch, and returns one of them.
func (w *world) sell(from *asset) *asset {
	var serials []string
	var sales []wallet.Sale
	if !from.single {
		serials = shuffled(w, from.serials)[:1+w.random.IntN(2)]
	}
	w.do(from.holder, func(m *machine) (err error) {
		sales, err = m.Sell(w.ctx, from.address, serials)
		return err
	})
	if len(sales) != max(len(serials), 1) {
		w.Fatalf("%d claim codes for the serials %v", len(sales), serials)
	}
	a := from
	for _, sale := range sales {
		if !from.single {
			a = w.unpacked(from, sale.Serial)
		}
		w.offered(&offer{text: []byte(sale.Claim)}, a)
	}
	return a
}

func (w *world) claim(a *asset) { w.receive(a.offer, a.holder) }

// throughBrowser has a browser take a product that is sold, and a wallet take it from there.
// The recovery code joins the offers that everyone tries again at the end.
func (w *world) throughBrowser(passOn bool) {
	a := w.sell(w.anyDivisible())
	b := &walletnet.Browser{Ledger: &wire{Ledger: w.ledger, witness: w.witness, party: a.holder}, Network: w.network}
	w.check(b.Take(w.ctx, string(a.offer.text)))
	if w.at(a.holder).Cancel(w.ctx, a.address) == nil {
		w.Fatalf("%s has taken %v back from a browser", a.holder.name, a.serials)
	}
	w.offered(&offer{text: []byte(b.Code.Code())}, a)
	for _, step := range []func(*purse.Purse) ([]byte, error){(*purse.Purse).Offer, (*purse.Purse).TakeBack}[:w.random.IntN(2)*2] {
		w.check(b.Do(w.ctx, step))
	}
	if passOn {
		w.check(b.Do(w.ctx, (*purse.Purse).Offer))
		p, err := b.Open(w.ctx)
		w.check(err)
		w.offered(&offer{text: []byte(p.Claim().Code())}, a)
	}
	w.claim(a)
}

func (w *world) transfer(a *asset, to *party) {
	code, err := w.at(to).ReceiveCode(w.ctx)
	w.check(err)
	var file []byte
	w.do(a.holder, func(m *machine) (err error) {
		file, err = m.Transfer(w.ctx, a.address, code, wallet.TransferOptions{})
		return err
	})
	if to != w.admin && w.oneIn(2) { // when only its code owns the goods
		w.recoverFromPhrase(to)
	}
	receipt, err := w.at(to).Accept(w.ctx, file)
	if w.check(err); receipt.Products != len(a.serials) || w.record(a).Owner != code.Owner {
		w.Fatalf("%s accepts %+v for the products %v", to.name, receipt, a.serials)
	}
	a.holder = to
}

func (w *world) rotate() {
	p := w.someone(pick(w, []entries.Role{entries.Producer, entries.Intermediary}))
	request, err := w.at(p).RequestRotation(w.ctx, 0)
	if w.oneIn(2) { // before its new keys are admitted
		w.recoverFromPhrase(p)
	}
	w.admit(request, err)
	w.advertise(p)
}
