package observer

import (
	"fmt"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/internal/testrig/walletnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func labels(t *testing.T, w *wallet.Wallet, batch entries.Address) (all []entries.Label) {
	t.Helper()
	if err := w.Items(t.Context(), batch, func(item wallet.Item) error {
		all = append(all, item.Label)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return all
}

func TestAFormerOwnerKeepsItsLabelsAndLosesTheRest(t *testing.T) {
	ctx, n := t.Context(), walletnet.New(t)
	maker, former, present := n.Member("Watchmaker", entries.Producer), n.Wallet(), n.Wallet()
	lot := n.Publish(maker, "lot", 3)
	n.Must(maker.Log(ctx, lot, wallet.Action{Name: "handed to it"}))
	n.Hand(maker, former, lot)
	label := labels(t, former, lot)[0]
	n.Must(former.Log(ctx, lot, wallet.Action{Name: "its own"}))
	n.Hand(former, present, lot)
	n.Must(present.Log(ctx, lot, wallet.Action{Name: "later, for owners"}))
	n.Must(present.Log(ctx, lot, wallet.Action{Name: "later, for labels", Visible: wallet.ToLabel}))

	for w, want := range map[*wallet.Wallet][]string{
		present:    {"handed to it", "its own", "later, for owners", "later, for labels"},
		former:     {"handed to it", "its own", "", "later, for labels"},
		n.Wallet(): {"", "", "", "later, for labels"},
	} {
		var got []string
		for _, action := range w.Verify(ctx, label, origin.Options{}).Actions {
			got = append(got, action.Name)
		}
		if !slices.Equal(got, want) {
			t.Errorf("a wallet reads %q, not %q", got, want)
		}
	}
}

// This test shows a leak, so that the threat model's account of it stays true.
func TestALabelShowsTheSizeOfItsBatch(t *testing.T) {
	ctx, n := t.Context(), walletnet.New(t)
	maker := n.Member("Watchmaker", entries.Producer)
	store, err := local.OpenStore(maker.Settings().Stores[0])
	n.Check(err)
	defer store.Close()
	for _, size := range []int{2, 37, 64, 65, 700} {
		label := labels(t, maker, n.Publish(maker, fmt.Sprint("lot of ", size), size))[0]
		product, _, err := access.Fetch(ctx, store, label.Locator, label.Key)
		n.Check(err)
		path := product.Product.Path
		root, err := access.Read(ctx, store, testnet.Get[entries.Asset](n.Ledger, label.Root).Entry, path[0])
		n.Check(err)
		estimate := len(root.Components())
		for range path[1:] {
			estimate *= entries.MaxComponents
		}
		if estimate < size || estimate >= 2*size || size <= entries.MaxComponents && estimate != size {
			t.Errorf("a label of %d products gives %d", size, estimate)
		}
	}
}
