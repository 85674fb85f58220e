package wallet_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// The paper's example: B gives C two actions, C gives D one, and D's own action
// is hidden from both.
func TestSelectiveSharing(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b, c, d := w.member("B", entries.Producer), w.stranger(), w.stranger()
	l := must(b.tryProduct(wallet.Product{Name: "Watch"}))
	label := l.label(0)
	b.log(l.Asset, "Tested")
	priced := b.log(l.Asset, "Priced")
	wantEqual(t, "actions given to C", b.hand(l.Asset, c).Actions, 2)
	wantEqual(t, "actions given to D", c.hand(l.Asset, d, priced.String()[:8]).Actions, 1)
	d.log(l.Asset, "Repaired")
	b.wantActions(label, "Tested", "Priced", "-")
	c.wantActions(label, "Tested", "Priced", "-")
	d.wantActions(label, "Tested", "-", "Repaired")
	w.admin.wantActions(label, "-", "-", "-")

	before := w.transactions()
	wantError(t, errOf(d.Share(ctx, l.Asset, b.code(), priced.String())), "keys of only 0")
	must(b.Accept(ctx, must(d.Share(ctx, l.Asset, b.code(), "Repaired"))))
	must(d.Accept(ctx, must(b.Share(ctx, l.Asset, d.code(), "Priced"))))
	must(w.admin.Accept(ctx, must(c.Share(ctx, l.Asset, w.admin.code(), "Tested"))))
	b.wantActions(label, "Tested", "Priced", "Repaired")
	c.wantActions(label, "Tested", "Priced", "-")
	d.wantActions(label, "Tested", "Priced", "Repaired")
	w.admin.wantActions(label, "Tested", "-", "-")
	wantEqual(t, "transactions after sharing", w.transactions(), before)
}

func TestVisibility(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader := w.member("Trader", bothRoles)
	l := trader.publish("lot", tins(3))
	open := func(asset entries.Address, name string) entries.Hash {
		return must(trader.Log(ctx, asset, wallet.Action{Name: name, Visible: wallet.ToLabel, Sign: true}))
	}
	packed := open(l.Asset, "Packed")
	trader.log(l.Asset, "Priced")
	open(must(trader.Unpack(ctx, l.Asset, "T0")), "Engraved")
	open(l.Asset, "Stored")
	w.admin.wantActions(l.label(0), "Packed", "-", "Engraved")
	w.admin.wantActions(l.label(1), "Packed", "-", "Stored")
	wantEqual(t, "author", w.admin.want(origin.Verified, l.label(1)).Actions[0].Author, "Trader")

	// A wish to withhold that cannot be met stops the transfer.
	for reference, message := range map[string]string{packed.String(): "neither withhold nor share", "Packed": "has no action", "Pricd": "has no action", "": "has no action"} {
		wantError(t, errOf(trader.Transfer(ctx, l.Asset, w.admin.code(), wallet.TransferOptions{Withhold: []string{reference}})), message)
	}
	trader.hand(l.Asset, w.admin, "Priced")
	w.admin.wantActions(l.label(1), "Packed", "-", "Stored")
}

// intercepted transfers an asset to an actor's owner key, but with a sealing
// key of the test's, and returns what the hand-over holds.
func (a *actor) intercepted(asset entries.Address, to entries.ReceiveCode) *handover.Content {
	seed := entries.NewKey()
	to.Sealing = must(handover.SealingKey(seed))
	return must(must(handover.Parse(must(a.Transfer(ctx, asset, to, wallet.TransferOptions{})))).Open(seed))
}

// readable returns the serials of all products that the keys of a hand-over
// lead to, by any way that an entry offers.
func readable(w *world, content *handover.Content) (serials []string) {
	store := must(local.OpenStore(w.dir))
	defer store.Close()
	keys, refs := map[entries.Key]bool{}, map[entries.Ref]bool{}
	for _, g := range content.Grants {
		keys[g.Key], refs[entries.Ref{Hash: g.Hash, Locator: g.Locator}] = true, true
	}
	for opened, grew := map[entries.Ref]bool{}, true; grew; {
		grew = false
		for ref := range refs {
			for key := range keys {
				for _, try := range []entries.Key{key, access.Secret(key).Key()} {
					if opened[ref] {
						break
					}
					entry, err := access.Read(ctx, store, ref, try)
					if err != nil {
						continue
					}
					opened[ref], grew = true, true
					for i, c := range entry.Components() {
						refs[entries.Ref{Hash: c.Hash, Locator: c.Locator}], keys[entries.Key(access.Secret(key).Child(i))] = true, true
					}
					if entry.Product != nil {
						serials = append(serials, entry.Product.Serial)
						for _, above := range entry.Product.Path {
							keys[above] = true
						}
					}
				}
			}
		}
	}
	slices.Sort(serials)
	return serials
}

func TestALabelOpensItsOwnProductAndNoOther(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	products := tins(4)
	products[0].Batch, products[1].Batch = []string{"a"}, []string{"a"}
	l := w.member("Maker", entries.Producer).publish("lot", products)
	root := testnet.Get[entries.Asset](w.copyLedger(), l.Asset).Entry
	store := must(local.OpenStore(w.dir))
	defer store.Close()
	for i, product := range products {
		label := l.label(i)
		_, hash, err := access.Fetch(ctx, store, label.Locator, label.Key)
		ok(err)
		known := []handover.Grant{{Hash: hash, Locator: label.Locator, Key: label.Key}, {Hash: root.Hash, Locator: root.Locator}}
		wantEqual(t, "readable", strings.Join(readable(w, &handover.Content{Grants: known}), " "), product.Serial)
	}
}

func TestAHandOverOpensItsOwnProductsAndNoOthers(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader := w.member("Trader", bothRoles)
	products := tins(8)
	for i, name := range []string{"a", "a", "b", "b", "c", "c"} {
		products[i].Batch = []string{name}
	}
	l := trader.publish("lot", products)
	sub, product := trader.split(l.Asset, "some", "T0", "T1", "T2"), must(trader.Unpack(ctx, l.Asset, "T4"))
	for asset, want := range map[entries.Address]string{sub: "[T0 T1 T2]", product: "[T4]", l.Asset: "[T3 T5 T6 T7]"} {
		wantEqual(t, "readable", fmt.Sprint(readable(w, trader.intercepted(asset, w.admin.code()))), want)
	}
}

func TestAcceptChecksTheHandOver(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader, buyer := w.member("Trader", bothRoles), w.stranger()
	l := trader.publish("lot", tins(4))
	product, code, productCode := must(trader.Unpack(ctx, l.Asset, "T0")), buyer.code(), buyer.code()
	trader.log(l.Asset, "Priced")
	batch, single := trader.intercepted(l.Asset, code), trader.intercepted(product, productCode)
	accept := func(content *handover.Content, to entries.ReceiveCode, edit func(*handover.Content)) (wallet.Receipt, error) {
		c := *content
		c.Grants = slices.Clone(c.Grants)
		edit(&c)
		return buyer.Accept(ctx, must(handover.Seal(&c, to)))
	}
	honest := func(*handover.Content) {}
	const aProduct, theAction = 1, 4 // among the grants, which start with the root's

	wantError(t, errOf(accept(batch, w.admin.code(), honest)), "did not make")
	wantError(t, errOf(accept(batch, productCode, honest)), "does not show this asset as yours")
	wantError(t, errOf(accept(batch, code, func(c *handover.Content) { c.Asset[5]++ })), "not on the ledger")
	wantError(t, errOf(accept(batch, code, func(c *handover.Content) { c.Grants[aProduct].Key[0]++ })), "does not open all")
	wantError(t, errOf(accept(batch, code, func(c *handover.Content) { c.Grants = slices.Delete(c.Grants, aProduct, aProduct+1) })), "does not open all")
	wantError(t, errOf(accept(batch, code, func(c *handover.Content) { c.Transfer, c.Grants = false, c.Grants[:theAction] })), "opens no action")
	wantError(t, errOf(accept(single, productCode, func(c *handover.Content) { c.Position = l.label(1).Position })), "another product")
	wantEqual(t, "holdings after refusals", len(must(buyer.List(ctx))), 0)

	// A former holder's bad key spoils nothing, and replaces no good one.
	spoil := func(c *handover.Content) { c.Grants[theAction].Key[0]++ }
	wantEqual(t, "products", must(accept(batch, code, spoil)).Products, 3)
	wantEqual(t, "warned", buyer.warned("former holders' entries"), true)
	must(accept(batch, code, honest))
	must(accept(batch, code, spoil))
	buyer.wantActions(l.label(1), "Priced")
	wantEqual(t, "holdings", len(must(buyer.List(ctx))), 1)
}

func TestAReceiveCodeServesOneTransfer(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", entries.Producer), w.stranger()
	first, second, code := maker.publish("first", tins(1)), maker.publish("second", tins(1)), buyer.code()
	transfer := func(l *lot, to entries.ReceiveCode) ([]byte, error) {
		return maker.Transfer(ctx, l.Asset, to, wallet.TransferOptions{})
	}

	// This one is written down, but the code is spent before it is sent again.
	maker.node.submit = func([]byte) error { return errors.New("down") }
	wantError(t, errOf(transfer(second, code)), "down")
	maker.node.submit = nil
	file := must(transfer(first, code))
	wantError(t, errOf(transfer(second, code)), "has been used")
	wantError(t, errOf(transfer(maker.publish("third", tins(1)), code)), "has been used")

	foreign := newWorld(t).admin.code()
	wantError(t, errOf(transfer(second, foreign)), "another network")
	wantError(t, errOf(maker.Share(ctx, second.Asset, foreign, "any")), "another network")
	wantError(t, errOf(transfer(first, buyer.code())), "no longer owns")
	wantEqual(t, "the repeated file", string(must(transfer(first, code))), string(file))

	receipt := must(buyer.Accept(ctx, file))
	buyer.hand(first.Asset, maker)
	wantEqual(t, "the repeated receipt", fmt.Sprint(must(buyer.Accept(ctx, file))), fmt.Sprint(receipt))
	wantEqual(t, "holdings", len(must(buyer.List(ctx))), 0)
}

func TestTheHandOverIsWrittenBeforeTheLedgerSeesAnything(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", entries.Producer), w.stranger()
	l, code, before := maker.publish("lot", tins(1)), buyer.code(), w.transactions()
	var file []byte
	_, err := maker.Transfer(ctx, l.Asset, code, wallet.TransferOptions{HandOver: func(f []byte) error {
		file = f
		return errors.New("the disk is full")
	}})
	wantError(t, err, "disk is full")
	wantEqual(t, "transactions", w.transactions(), before)
	wantError(t, errOf(buyer.Accept(ctx, file)), "yet to finish")
	must(maker.Transfer(ctx, l.Asset, code, wallet.TransferOptions{}))
	must(buyer.Accept(ctx, file))
}
