// Package walletnet gives tests real wallets that share a ledger in memory and
// a store in a folder. A step that does not work fails the test.
package walletnet

import (
	"strconv"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet"
)

// Network is a network with one administrator.
type Network struct {
	Ledger *testnet.Ledger
	Admin  *wallet.Wallet

	t     testing.TB
	store string
}

// New founds a network.
func New(t testing.TB) *Network {
	t.Helper()
	n := &Network{Ledger: testnet.NewLedger(), t: t, store: t.TempDir()}
	n.Admin = n.Wallet()
	n.Must(n.Admin.CreateNetwork(t.Context(), wallet.NetworkOptions{Upgrade: true}))
	return n
}

// Check fails the test if there is an error.
func (n *Network) Check(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

// Must is Check for a call whose result is of no interest.
func (n *Network) Must(_ any, err error) {
	n.t.Helper()
	n.Check(err)
}

// Wallet returns a new wallet that is no member.
func (n *Network) Wallet() *wallet.Wallet {
	n.t.Helper()
	settings := wallet.Settings{Ledger: []string{n.store}}
	w, err := wallet.Create(n.t.Context(), n.t.TempDir(), settings, wallet.Options{Ledger: n.Ledger})
	n.Check(err)
	n.t.Cleanup(func() { n.Check(w.Close()) })
	return w
}

// Member returns the wallet of a new member.
func (n *Network) Member(name string, roles entries.Role) *wallet.Wallet {
	n.t.Helper()
	w := n.Wallet()
	request, err := w.RequestMembership(n.t.Context(), name, roles)
	n.Check(err)
	n.Must(n.Admin.Admit(n.t.Context(), request, wallet.AdmitOptions{}))
	return w
}

// Serials returns the serials that Publish gives to the rows first to end-1.
func Serials(first, end int) (serials []string) {
	for row := first; row < end; row++ {
		serials = append(serials, "serial-"+strconv.Itoa(row))
	}
	return serials
}

// Publish makes a root batch of this many products.
func (n *Network) Publish(w *wallet.Wallet, name string, products int) entries.Address {
	n.t.Helper()
	published, err := w.Publish(n.t.Context(), name, func(yield func(wallet.Product, error) bool) {
		for _, serial := range Serials(0, products) {
			if !yield(wallet.Product{Name: "Wristwatch", Serial: serial}, nil) {
				return
			}
		}
	}, wallet.PublishOptions{})
	n.Check(err)
	return published.Asset
}

// Split makes a sub-batch.
func (n *Network) Split(w *wallet.Wallet, batch entries.Address, name string, serials []string) entries.Address {
	n.t.Helper()
	published, err := w.Split(n.t.Context(), batch, wallet.SubBatch{Name: name, Serials: serials})
	n.Check(err)
	return published.Asset
}

// Hand transfers an asset, and has the recipient accept it.
func (n *Network) Hand(from, to *wallet.Wallet, asset entries.Address) wallet.Receipt {
	n.t.Helper()
	code, err := to.ReceiveCode(n.t.Context())
	n.Check(err)
	file, err := from.Transfer(n.t.Context(), asset, code, wallet.TransferOptions{})
	n.Check(err)
	receipt, err := to.Accept(n.t.Context(), file)
	n.Check(err)
	return receipt
}
