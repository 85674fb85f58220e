package demo

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

func (p *play) counterfeit(ctx context.Context) error {
	p.title("A counterfeit")
	label := p.labels[serial(0)]
	forged := entries.NewEntry(label.Root)
	forged.Product = &entries.Product{Position: label.Position, Name: "First flush, 100 g", Serial: serial(9999)}
	forged.Sign(brand, entries.NewSigner(entries.NewKey()))
	label.Key = entries.NewKey()
	object, ref, err := access.Seal(forged, label.Key)
	if err != nil {
		return err
	}
	label.Locator = ref.Locator
	store, err := local.OpenStore(p.shared())
	if err != nil {
		return err
	}
	if err := errors.Join(store.Put(ctx, object), store.Close()); err != nil {
		return err
	}
	report, err := p.verify(ctx, "counterfeit", label, origin.Options{}, origin.Failed)
	if err != nil {
		return err
	}
	p.say("A forger stores an entry in the name of %s, and points its label at the real batch.", brand)
	p.say("    FAILED: %s", report.Reason)
	return nil
}

// A drawer is a ledger that keeps signed payloads back, for use later.
type drawer struct {
	clients.Ledger
	kept [][]byte
}

var errKept = errors.New("kept back")

func (d *drawer) Submit(_ context.Context, payload []byte) error {
	d.kept = append(d.kept, payload)
	return errKept
}

func (p *play) doubleSale(ctx context.Context) error {
	p.title("A double sale")
	tin, err := p.shop.Unpack(ctx, p.shelf, serial(boughtAt+1))
	if err != nil {
		return err
	}
	ledger, err := p.ledger()
	if err != nil {
		return err
	}
	defer ledger.Close()
	signed := &drawer{Ledger: ledger}
	cheat, err := wallet.Open(p.home("shop"), wallet.Options{Ledger: signed})
	if err != nil {
		return err
	}
	defer cheat.Close()
	for _, customer := range []*wallet.Wallet{p.wholesaler, p.buyer} {
		code, err := customer.ReceiveCode(ctx)
		if err != nil {
			return err
		}
		if _, err := cheat.Transfer(ctx, tin, code, wallet.TransferOptions{}); !errors.Is(err, errKept) {
			return fmt.Errorf("the demo could not sign a transfer ahead: %w", err)
		}
	}
	if err := ledger.Submit(ctx, signed.kept[0]); err != nil {
		return err
	}
	err = ledger.Submit(ctx, signed.kept[1])
	refusal, ok := errors.AsType[*tp.Refusal](err)
	if !ok {
		return errors.Join(errors.New("the demo's second sale was not refused"), err)
	}
	p.say("The shop signs one tin over to two customers. The ledger takes the first transfer only.")
	p.say("    REFUSED: %s", refusal.Message)
	return nil
}
