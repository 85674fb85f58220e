// Package demo plays a whole life cycle with real wallets, and tells it.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// Config says where a demo runs.
type Config struct {
	Dir string // for the wallets, the store and the embedded ledger
	// Nodes are Sawtooth REST URLs, in place of the embedded ledger.
	Nodes []string
	Out   io.Writer
}

// Result is what a demo leaves behind.
type Result struct {
	Network entries.NetworkID `json:"network"`
	Buyer   string            `json:"buyer"` // the folder of the buyer's wallet
	Label   string            `json:"label"` // of the product that the buyer has
	// Verdicts holds the verdict of each scene that ends in one.
	Verdicts map[string]origin.Verdict `json:"verdicts"`
}

// A play is a demo under way. Its scenes fail if the outcome is not the one
// that they tell.
type play struct {
	Config
	Result
	settings wallet.Settings
	open     []*wallet.Wallet

	admin, producer, mill, dairy, wholesaler, shop, buyer *wallet.Wallet

	lot, shelf entries.Address
	labels     map[string]entries.Label // by serial
	phrases    map[string]string        // by the wallet's name
}

// Run plays the demo.
func Run(ctx context.Context, config Config) (_ Result, err error) {
	p := &play{Config: config, labels: map[string]entries.Label{}, phrases: map[string]string{}}
	p.Verdicts = map[string]origin.Verdict{}
	p.settings = wallet.Settings{Ledger: []string{p.shared()}, Stores: []string{p.shared()}}
	if len(config.Nodes) > 0 {
		p.settings.Ledger = config.Nodes
	}
	defer func() {
		for _, w := range p.open {
			err = errors.Join(err, w.Close())
		}
	}()
	for _, scene := range []func(context.Context) error{
		p.found, p.publish, p.ship, p.pallet, p.sell, p.loss, p.counterfeit, p.clone, p.doubleSale, p.recall, p.audit,
	} {
		if err := scene(ctx); err != nil {
			return Result{}, err
		}
	}
	return p.Result, nil
}

func (p *play) shared() string { return filepath.Join(p.Dir, "network") }

func (p *play) home(name string) string { return filepath.Join(p.Dir, name) }

func (p *play) title(text string) { fmt.Fprintf(p.Out, "\n== %s\n", text) }

func (p *play) say(format string, args ...any) { fmt.Fprintf(p.Out, format+"\n", args...) }

func (p *play) newWallet(ctx context.Context, name string) (*wallet.Wallet, error) {
	w, err := wallet.Create(ctx, p.home(name), p.settings, wallet.Options{})
	if err != nil {
		return nil, err
	}
	p.open = append(p.open, w)
	p.phrases[name], err = w.Phrase(ctx)
	return w, err
}

// ledger opens the ledger for someone who goes round their wallet.
func (p *play) ledger() (clients.Ledger, error) {
	if len(p.Nodes) > 0 {
		return sawtooth.Open(sawtooth.Config{URLs: p.Nodes})
	}
	return local.OpenLedger(p.shared())
}

// verify has the buyer check a label, and insists on a verdict.
func (p *play) verify(ctx context.Context, scene string, label entries.Label, options origin.Options, want origin.Verdict) (*origin.Report, error) {
	report := p.buyer.Verify(ctx, label, options)
	if p.Verdicts[scene] = report.Verdict; report.Verdict != want {
		return nil, fmt.Errorf("the demo's %s is %s, not %s: %s", scene, report.Verdict, want, report.Reason)
	}
	return report, nil
}

func (p *play) tell(report *origin.Report) {
	for _, line := range verdicttext.Tell(report).Lines() {
		if line != "" {
			line = "    " + line
		}
		p.say("%s", line)
	}
}

// send puts an asset into a wallet's inbox.
func send(ctx context.Context, from, to *wallet.Wallet, asset entries.Address) (wallet.Shipment, error) {
	address, err := to.StandingAddress(ctx)
	if err != nil {
		return wallet.Shipment{}, err
	}
	return from.Send(ctx, []entries.Address{asset}, address, wallet.SendOptions{})
}

// ship sends an asset, and has its recipient take it.
func ship(ctx context.Context, from, to *wallet.Wallet, asset entries.Address) (wallet.Receipt, error) {
	if _, err := send(ctx, from, to, asset); err != nil {
		return wallet.Receipt{}, err
	}
	return only(to.ReceiveInbox(ctx, wallet.ReceiveOptions{}))
}

func only(d wallet.Delivery, err error) (wallet.Receipt, error) {
	if err == nil && len(d.Received) != 1 {
		err = fmt.Errorf("the demo's delivery has %d assets, and these were refused: %v", len(d.Received), d.Refused)
	}
	if err != nil {
		return wallet.Receipt{}, err
	}
	return d.Received[0], nil
}
