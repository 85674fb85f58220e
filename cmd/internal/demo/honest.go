package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// The firms and their goods are made up.
const (
	brand    = "Highland Tea"
	tins     = 240
	perCase  = 24
	boughtAt = 7 // the tin that the buyer gets
)

func serial(n int) string { return fmt.Sprintf("HT-%04d", n) }

func (p *play) found(ctx context.Context) (err error) {
	p.title("A consortium")
	if p.admin, err = p.newWallet(ctx, "consortium"); err != nil {
		return err
	}
	if p.Network, err = p.admin.CreateNetwork(ctx, wallet.NetworkOptions{Upgrade: true}); err != nil {
		return err
	}
	p.settings.Network = p.Network
	members := []struct {
		home, name string
		wallet     **wallet.Wallet
	}{
		{"producer", brand, &p.producer}, {"wholesaler", "Harbour Wholesale", &p.wholesaler}, {"shop", "Corner Shop", &p.shop},
		{"mill", "Valley Mill", &p.mill}, {"dairy", "Meadow Dairy", &p.dairy}, {"orchard", "Hill Orchard", nil},
		{"freight", "Northern Freight", nil}, {"market", "Old Market", nil},
	}
	for _, m := range members {
		w, err := p.join(ctx, m.home, m.name)
		if err != nil {
			return err
		}
		if m.wallet != nil {
			*m.wallet = w
		}
	}
	p.say("It founds the network %.12s… and admits %d members. The ledger will show that", p.Network, len(members))
	p.say("one of them acted, never which. Each writes down a recovery phrase.")
	p.Buyer = p.home("buyer")
	p.buyer, err = p.newWallet(ctx, "buyer")
	return err
}

func (p *play) join(ctx context.Context, home, name string) (*wallet.Wallet, error) {
	w, err := p.newWallet(ctx, home)
	if err != nil {
		return nil, err
	}
	request, err := w.RequestMembership(ctx, name, entries.Producer|entries.Intermediary)
	if err != nil {
		return nil, err
	}
	_, err = p.admin.Admit(ctx, request, wallet.AdmitOptions{})
	return w, err
}

func (p *play) publish(ctx context.Context) error {
	p.title("A batch is published")
	products := func(yield func(wallet.Product, error) bool) {
		for n := range tins {
			tin := wallet.Product{
				Name: "First flush, 100 g", Serial: serial(n), Data: map[string]string{"Garden": "Upper slope"},
				Batch: []string{fmt.Sprintf("case-%d", n/perCase+1)},
			}
			if !yield(tin, nil) {
				return
			}
		}
	}
	lot, err := p.producer.Publish(ctx, "Spring harvest", products, wallet.PublishOptions{Labels: p.keepLabels})
	if err != nil {
		return err
	}
	p.lot = lot.Asset
	p.say("%s publishes %d tins in one call, and prints a label for each.", brand, lot.Products)
	_, err = p.producer.Log(ctx, p.lot, wallet.Action{Name: "Moisture tested", Data: json.RawMessage(`{"percent":4.2}`), Visible: wallet.ToLabel, Sign: true})
	return err
}

func (p *play) keepLabels(items iter.Seq2[wallet.Item, error]) error {
	for item, err := range items {
		if err != nil {
			return err
		}
		p.labels[item.Serial] = item.Label
	}
	return nil
}

func (p *play) ship(ctx context.Context) error {
	p.title("It is shipped and split")
	wrong, err := send(ctx, p.producer, p.shop, p.lot)
	if err == nil {
		err = p.producer.Cancel(ctx, p.lot)
	}
	if err != nil {
		return err
	}
	p.say("%s sends it to %v by mistake, and takes it back before it is received.", brand, wrong.To)
	receipt, err := ship(ctx, p.producer, p.wholesaler, p.lot)
	if err != nil {
		return err
	}
	p.say("The wholesaler checks and takes all %d tins, under a key that is used for nothing else.", receipt.Products)
	if _, err := p.wholesaler.Log(ctx, p.lot, wallet.Action{Name: "Cleared customs"}); err != nil {
		return err
	}
	sub := wallet.SubBatch{Name: "Town delivery"}
	for n := range 2 * perCase {
		sub.Serials = append(sub.Serials, serial(n))
	}
	split, err := p.wholesaler.Split(ctx, p.lot, sub)
	if err != nil {
		return err
	}
	p.shelf = split.Asset
	p.say("It splits off %d for a shop.", split.Products)
	return nil
}

func (p *play) sell(ctx context.Context) error {
	p.title("One tin is sold, and its buyer checks the label")
	sales, err := p.shop.Sell(ctx, p.shelf, []string{serial(boughtAt)})
	if err != nil {
		return err
	}
	if _, err := only(p.buyer.Receive(ctx, []byte(sales[0].Claim), wallet.ReceiveOptions{})); err != nil {
		return err
	}
	p.say("The shop prints a claim code on the receipt, with which the buyer takes the tin.")
	label := p.labels[serial(boughtAt)]
	report, err := p.verify(ctx, "purchase", label, origin.Options{Strict: true}, origin.Verified)
	if err != nil {
		return err
	}
	p.Label = label.URI()
	p.tell(report)
	return nil
}

func (p *play) loss(ctx context.Context) (err error) {
	p.title("A lost wallet")
	p.open = slices.DeleteFunc(p.open, func(w *wallet.Wallet) bool { return w == p.producer })
	if err := errors.Join(p.producer.Close(), os.RemoveAll(p.home("producer"))); err != nil {
		return err
	}
	if p.producer, err = wallet.Recover(ctx, p.home("producer"), p.phrases["producer"], p.settings, wallet.Options{}); err != nil {
		return err
	}
	p.open = append(p.open, p.producer)
	lot, err := p.producer.Summarize(ctx, p.lot)
	if err != nil {
		return err
	}
	p.say("%s loses its disk, and makes its wallet again from the phrase and the store.", brand)
	p.say("    RECOVERED: %q, gone to %s. It plays the rest with this wallet.", lot.Name, lot.To)
	return nil
}

func (p *play) recall(ctx context.Context) error {
	p.title("A recall")
	faulty := []string{serial(20), serial(21), serial(100)}
	if err := p.producer.RecallBecause(ctx, p.lot, faulty, "Some lids do not seal. Bring the tin back.", "0800 555 0100"); err != nil {
		return err
	}
	report, err := p.verify(ctx, "recall", p.labels[faulty[0]], origin.Options{}, origin.Flagged)
	if err != nil {
		return err
	}
	p.say("%s recalls %d tins without knowing who has them. One is on the shop's shelf.", brand, len(faulty))
	p.say("    FLAGGED: %s", report.Reason)
	for _, notice := range report.Notices {
		p.say("    Its label tells why: %q", notice.Text)
	}
	_, err = p.verify(ctx, "purchase", p.labels[serial(boughtAt)], origin.Options{}, origin.Verified)
	return err
}

func (p *play) audit(ctx context.Context) error {
	p.title("An audit")
	audit, err := p.buyer.Audit(ctx)
	if err != nil {
		return err
	}
	if !audit.OK {
		return errors.New(audit.Problem)
	}
	p.say("The buyer replays all %d transactions and arrives at the ledger's %d bytes of state.", audit.Transactions, audit.StateBytes)
	return nil
}
