package wallet_test

import (
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

// A rogue holds a root without a wallet, and so can anchor any hash.
type rogue struct {
	world   *world
	network entries.NetworkID
	owner   entries.Signer
	content *handover.Content
}

func newRogue(from *actor, root entries.Address) *rogue {
	r, seed := &rogue{world: from.world, network: from.Settings().Network, owner: entries.NewSigner(entries.NewKey())}, entries.NewKey()
	code := entries.ReceiveCode{Network: r.network, Owner: r.owner.Public(), Sealing: must(handover.SealingKey(seed))}
	r.content = opened(must(from.Transfer(ctx, root, code, wallet.TransferOptions{})), seed)
	return r
}

func opened(file []byte, seed entries.Key) *handover.Content {
	return must(must(handover.Parse(file)).Open(seed))
}

// sell anchors a hash as an action, and hands the root on.
func (r *rogue) sell(to *actor, action entries.Hash) wallet.Receipt {
	code := to.code()
	p := &tp.Payload{Network: r.network, Calls: []tp.Call{
		&tp.Log{Target: tp.Target{Asset: r.content.Asset, Seq: 1, Index: 1}, Kind: entries.HandedAction, Entry: entries.Ref{Store: entries.FolderStore, Hash: action}},
		&tp.Transfer{Target: tp.Target{Asset: r.content.Asset, Seq: 2, Index: 2}, To: code.Owner},
	}}
	p.Sign(r.owner, r.owner)
	ok(r.world.ledger.Submit(ctx, p.Encode()))
	return must(to.Accept(ctx, must(handover.Seal(r.content, code))))
}

// product returns the grant of one of the root's products, by its label.
func (r *rogue) product(label entries.Label) handover.Grant {
	store := must(local.OpenStore(r.world.dir))
	defer store.Close()
	_, hash, err := access.Fetch(ctx, store, label.Locator, label.Key)
	ok(err)
	return handover.Grant{Hash: hash, Locator: label.Locator, Key: label.Key}
}

func TestAFormerHolderCannotSpoilALaterHandOver(t *testing.T) {
	t.Parallel()
	for name, poison := range map[string]func(*rogue, *lot) entries.Hash{
		"the root's entry": func(r *rogue, _ *lot) entries.Hash { return r.content.Grants[0].Hash },
		"a sibling's entry, with its secret": func(r *rogue, l *lot) entries.Hash {
			g := r.product(l.label(2))
			g.Key, g.Secret = entries.Key(access.Secret(r.content.Grants[0].Key).Child(2)), true
			r.content.Grants = append(r.content.Grants, g)
			return g.Hash
		},
		"a product's entry, with a wrong key": func(r *rogue, l *lot) entries.Hash {
			g := r.product(l.label(0))
			g.Key = entries.NewKey()
			r.content.Grants = append(r.content.Grants, g)
			return g.Hash
		},
		"a sibling's entry, with its key": func(r *rogue, l *lot) entries.Hash {
			g := r.product(l.label(2))
			r.content.Grants = append(r.content.Grants, g)
			return g.Hash
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			maker, trader, shop := w.member("Maker", entries.Producer), w.member("Trader", entries.Intermediary), w.stranger()
			l := maker.publish("lot", tins(3))
			r := newRogue(maker, l.Asset)
			r.sell(trader, poison(r, l))

			wantEqual(t, "products received", trader.hand(trader.split(l.Asset, "north", "T0"), shop).Products, 1)
			wantEqual(t, "verdict", shop.Verify(ctx, l.label(0), origin.Options{}).Verdict, origin.Verified)
			for _, g := range newRogue(trader, trader.split(l.Asset, "south", "T1")).content.Grants {
				if g.Key == r.content.Grants[0].Key || g.Key == l.label(2).Key || access.Secret(g.Key).Key() == l.label(2).Key {
					t.Error("the hand-over of a sub-batch opens a product outside it")
				}
			}
		})
	}
}

// A part's seller names the store that goes into the product's signed entry.
func TestAProductsOwnStoreCanVouchForItsParts(t *testing.T) {
	w := newWorld(t)
	supplier, maker := w.member("Supplier", entries.Producer), w.member("Maker", entries.Producer)
	sellers, makers := w.host(publicRules), w.host(publicRules)
	part := must(supplier.using(sellers.URL).tryProduct(wallet.Product{Name: "Movement"}))
	supplier.hand(part.Asset, maker.using(makers.URL))
	watch := must(maker.tryProduct(wallet.Product{Name: "Watch", Parts: []entries.Address{part.Asset}}))
	buyer := w.stranger().using()
	buyer.want(origin.Verified, watch.label(0))

	must(maker.Copy(ctx, watch.Asset, makers.URL))
	sellers.lie()
	buyer.want(origin.Verified, watch.label(0))
	sellers.Close()
	buyer.want(origin.Verified, watch.label(0))
}
