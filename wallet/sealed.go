package wallet

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
)

// SealedEntry returns a product's entry as its store holds it, so that a copy
// can travel on the product's tag. Only the label opens it.
func (w *Wallet) SealedEntry(ctx context.Context, label entries.Label) (access.Sealed, error) {
	sealed, err := w.stores.reader().Get(ctx, access.Request{Locator: label.Locator, Token: access.NewToken(label.Key), Host: label.Host})
	if err != nil {
		return nil, fmt.Errorf("fetching the product's entry: %w", err)
	}
	return sealed, nil
}
