package walletnet

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/purse"
)

// A Browser makes the page's calls for one product, on any ledger.
type Browser struct {
	Ledger  clients.Ledger
	Network entries.NetworkID
	Code    purse.Recovery
}

// Open returns the purse as the ledger shows it now.
func (b *Browser) Open(ctx context.Context) (*purse.Purse, error) {
	snapshot, err := b.Ledger.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	defer snapshot.Close()
	return purse.Open(ctx, ledgerview.View{Source: snapshot, Network: b.Network}, b.Code)
}

// Do submits a payload of the purse's.
func (b *Browser) Do(ctx context.Context, step func(*purse.Purse) ([]byte, error)) error {
	p, err := b.Open(ctx)
	if err != nil {
		return err
	}
	payload, err := step(p)
	if err != nil {
		return fmt.Errorf("the purse is %s: %w", p.State, err)
	}
	return b.Ledger.Submit(ctx, payload)
}

// Take draws a recovery code, and takes a claim code's product.
func (b *Browser) Take(ctx context.Context, claim string) error {
	c, err := purse.ParseClaim(claim)
	if err != nil {
		return err
	}
	b.Code = purse.Recovery{Label: c.Label, Owner: entries.NewKey()}
	return b.Do(ctx, func(p *purse.Purse) ([]byte, error) { return p.Take(c.Owner) })
}
