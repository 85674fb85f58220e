package wallet_test

import (
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func TestCopyOfAnAssetOutlivesItsHosts(t *testing.T) {
	w, maker, h, l := hosted(t)
	part := must(maker.Unpack(ctx, l.Asset, "T0"))
	hampers := maker.publish("hampers", []wallet.Product{
		{Name: "Empty", Serial: "H0"}, {Name: "Full", Serial: "H1", Parts: []entries.Address{part}}, {Name: "Other", Serial: "H2"},
	})
	maker.log(hampers.Asset, "priced")
	maker.log(hampers.Asset, "costed")
	north := maker.split(hampers.Asset, "north", "H0", "H1")
	buyer, mirror := w.stranger().using(), w.host(publicRules)
	maker.hand(north, buyer, "costed")

	// Two roots, two hampers, the part, the sub-batch, its keyring and an action.
	for range 2 {
		wantEqual(t, "the copy", must(buyer.Copy(ctx, north, mirror.URL)), wallet.Copied{Entries: 8, Skipped: 1})
	}
	verifier := w.stranger().using(mirror.URL)
	h.take()
	wantEqual(t, "parts", len(verifier.want(origin.Verified, hampers.label(1)).Parts), 1)
	wantEqual(t, "requests to the label's store", h.take().requests, 0)

	h.Close()
	buyer.using(mirror.URL).wantActions(hampers.label(0), "priced", "-")
	verifier.want(origin.Unknown, hampers.label(2))
	wantError(t, errOf(maker.Copy(ctx, hampers.Asset, t.TempDir())), h.URL)
}

func TestCopyHasEveryPageOfAKeyring(t *testing.T) {
	if testing.Short() {
		t.Skip("publishes thousands of products")
	}
	w := newWorld(t)
	maker, mirror := w.member("Maker", bothRoles), t.TempDir()
	products := tins(entries.MaxSlots + 2*entries.MaxComponents)
	var serials []string
	for i, p := range products {
		if i%entries.MaxComponents != 0 { // no page is whole, so each product takes a slot
			serials = append(serials, p.Serial)
		}
	}
	l := maker.publish("lot", products)
	must(maker.Copy(ctx, maker.split(l.Asset, "most", serials...), mirror))
	report := w.stranger().using(mirror).want(origin.Verified, l.label(len(products)-1))
	wantEqual(t, "the sub-batch", report.Trail[1].Name, "most")
}

func TestCopyThatIsRefusedSaysSo(t *testing.T) {
	w, maker, _, l := hosted(t)
	wantIs(t, errOf(maker.Copy(ctx, l.Asset, w.host(access.Rules{}).URL)), access.ErrNotWriter)
	wantIs(t, errOf(maker.Copy(ctx, l.Asset, "")), wallet.ErrInput)
}
