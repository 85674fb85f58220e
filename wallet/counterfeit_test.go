package wallet_test

import (
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet"
)

// walletOn returns a wallet on a network whose members use no wallet.
func walletOn(t *testing.T, n *testnet.Network) (*wallet.Wallet, *node) {
	node := &node{Ledger: n.Ledger}
	w := must(wallet.Create(ctx, t.TempDir(), wallet.Settings{Ledger: []string{t.TempDir()}}, wallet.Options{Ledger: node, Store: n.Store}))
	t.Cleanup(func() { w.Close() })
	return w, node
}

// sell transfers the content's asset, and returns a hand-over that opens its root.
func sell(n *testnet.Network, buyer *wallet.Wallet, root *testnet.Node, content handover.Content) []byte {
	code, transfer := must(buyer.ReceiveCode(ctx)), n.Transfer(content.Asset)
	transfer.To = code.Owner
	n.Do(nil, transfer)
	content.Transfer = true
	content.Grants = handover.Grants{{Hash: root.Ref.Hash, Locator: root.Ref.Locator, Key: entries.Key(root.Secret), Secret: true}}
	return must(handover.Seal(&content, code))
}

func TestAcceptRefusesCounterfeits(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		cheat func(n *testnet.Network, root, last *testnet.Node)
		want  string
	}{
		"honest goods": {func(*testnet.Network, *testnet.Node, *testnet.Node) {}, ""},
		"another's brand": {func(n *testnet.Network, root, _ *testnet.Node) {
			root.Author = n.Outsider("Maker", entries.Producer)
		}, "could not be shown to be authentic"},
		"an entry of another root": {func(_ *testnet.Network, _, last *testnet.Node) {
			last.Edit = func(e *entries.Entry) { e.Root[9]++ }
		}, "out of its place"},
		"an entry of another position": {func(_ *testnet.Network, _, last *testnet.Node) {
			last.Edit = func(e *entries.Entry) { e.Product.Position++ }
		}, "out of its place"},
		"batches nested too deep": {func(_ *testnet.Network, root, _ *testnet.Node) {
			for range entries.MaxPath + 1 {
				root.Children = []*testnet.Node{testnet.Batch("box", root.Children...)}
			}
		}, "out of its place"},
		"a product listed as a batch": {func(_ *testnet.Network, _, last *testnet.Node) {
			last.List = func(c *entries.Component) { c.Position = nil }
		}, "out of its place"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n, last := testnet.New(1, entries.Triptych), testnet.Product("Black")
			root := testnet.Batch("lot", testnet.Product("Green"), last)
			c.cheat(n, root, last)
			asset := n.Publish(n.Join("Maker", entries.Producer), root)
			buyer, _ := walletOn(t, n)
			receipt, err := buyer.Accept(ctx, sell(n, buyer, root, handover.Content{Asset: asset}))
			if c.want == "" {
				wantEqual(t, "products", must(receipt, err).Products, 2)
				return
			}
			wantError(t, err, c.want)
			wantEqual(t, "holdings", len(must(buyer.List(ctx))), 0)
		})
	}
}
