package wallet_test

import (
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// inEachStore runs a test with a producer that writes to a folder, and to a server.
func inEachStore(t *testing.T, test func(t *testing.T, w *world, maker *actor)) {
	t.Run("folder", func(t *testing.T) {
		w := newWorld(t)
		test(t, w, w.member("Maker", bothRoles))
	})
	t.Run("server", func(t *testing.T) {
		w := newWorld(t)
		test(t, w, w.member("Maker", bothRoles).using(w.host(publicRules).URL))
	})
}

func TestActionInEscrowMovesWithTheGoods(t *testing.T) {
	inEachStore(t, func(t *testing.T, w *world, maker *actor) {
		l, buyer, second := maker.publish("lot", tins(2)), w.stranger().using(), w.stranger().using()
		must(maker.Log(ctx, l.Asset, wallet.Action{Name: "before", Access: wallet.ByOwnership}))
		tin := must(maker.Unpack(ctx, l.Asset, "T0"))
		must(maker.Log(ctx, l.Asset, wallet.Action{Name: "after", Access: wallet.ByOwnership}))
		must(maker.Log(ctx, tin, wallet.Action{Name: "own", Access: wallet.ByOwnership}))
		wantError(t, errOf(maker.Transfer(ctx, tin, buyer.code(), wallet.TransferOptions{Withhold: []string{
			maker.want(origin.Verified, l.label(0)).Actions[1].ID.String(),
		}})), "every owner")

		maker.hand(tin, buyer)
		buyer.wantActions(l.label(0), "before", "own")
		buyer.wantActions(l.label(1), "-", "-")
		maker.wantActions(l.label(0), "before", "-") // it still holds the batch
		buyer.hand(tin, second)
		second.wantActions(l.label(0), "before", "own")
		buyer.wantActions(l.label(0), "-", "-")
	})
}

func TestSellerCannotHideAnActionInEscrow(t *testing.T) {
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	l, code := maker.publish("lot", tins(1)), buyer.code()
	dropped := must(maker.Log(ctx, l.Asset, wallet.Action{Name: "dropped", Access: wallet.ByOwnership}))
	content := maker.intercepted(l.Asset, code)
	content.Grants = append(content.Grants, handover.Grant{Hash: dropped, Locator: entries.Locator{1}, Key: entries.NewKey()})
	must(buyer.Accept(ctx, must(handover.Seal(content, code))))
	buyer.wantActions(l.label(0), "dropped")
}

func TestPublicationByOwnershipIsForHoldersAndItsProducer(t *testing.T) {
	inEachStore(t, func(t *testing.T, w *world, maker *actor) {
		l := maker.publishForOwners("lot", 3)
		trader, buyer := w.member("Trader", bothRoles).using(), w.stranger().using()
		buyer.want(origin.Unknown, l.label(0))
		wantEqual(t, "products", maker.hand(l.Asset, trader).Products, 3)
		north := trader.split(l.Asset, "north", "T0", "T1")
		must(trader.Log(ctx, north, wallet.Action{Name: "weighed", Visible: wallet.ToLabel}))
		tin := must(trader.Unpack(ctx, north, "T0"))
		wantError(t, errOf(trader.tryProduct(wallet.Product{Name: "Hamper", Parts: []entries.Address{tin}})), "served to its holder only")
		wantError(t, errOf(trader.Copy(ctx, tin, t.TempDir())), "only its store's manager")

		trader.hand(tin, buyer)
		buyer.wantActions(l.label(0), "weighed")
		buyer.hand(tin, w.stranger().using())
		wantReason(t, buyer.want(origin.Unknown, l.label(0)), "present holders only")

		maker.using().want(origin.Verified, l.label(0))
		wantEqual(t, "a repeated label", maker.publishForOwners("lot", 3).label(2), l.label(2))
	})
}

func TestPublicationByOwnershipGivesTheStoreNoKey(t *testing.T) {
	w := newWorld(t)
	l := w.member("Maker", bothRoles).publishForOwners("lot", 2)
	objects := must(storedb.Open(w.dir, storedb.Options{}))
	defer objects.Close()
	count := 0
	for object, err := range objects.All(ctx) {
		ok(err)
		if count++; *object.Policy.Escrow != (access.Escrow{Asset: l.Asset}) {
			t.Error("the store has more than the root's address in escrow")
		}
	}
	wantEqual(t, "entries", count, 3)
}

func TestLabelCannotDrawAnOwnersProof(t *testing.T) {
	w := newWorld(t)
	h, forgers := w.host(publicRules), w.host(publicRules)
	maker, buyer := w.member("Maker", bothRoles).using(h.URL), w.stranger().using()
	l := maker.publishForOwners("lot", 1)
	maker.hand(l.Asset, buyer)
	must(buyer.using(h.URL).Log(ctx, l.Asset, wallet.Action{Name: "sealed", Access: wallet.ByOwnership}))
	label := l.label(0)
	label.Host = forgers.URL
	buyer.using().wantActions(label, "sealed")
	h.Close()
	buyer.want(origin.Unknown, label)
	if seen := forgers.take(); seen.requests == 0 || seen.ownerReads != 0 {
		t.Fatalf("the label's store got %d requests and %d owners' proofs", seen.requests, seen.ownerReads)
	}
}

func TestReadsByKeyShowNoOwner(t *testing.T) {
	w, maker, h, l := hosted(t)
	maker.log(l.Asset, "priced")
	buyer := w.stranger().using()
	maker.hand(l.Asset, buyer)
	buyer.wantActions(l.label(0), "priced")
	wantEqual(t, "owners' proofs", h.take().ownerReads, 0)
}
