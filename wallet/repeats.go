package wallet

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Repeats returns the warnings that [Wallet.Publish] would give for a list whose
// products have the GTIN and serial of some that this wallet has published.
func (w *Wallet) Repeats(ctx context.Context, products iter.Seq2[Product, error]) ([]string, error) {
	list, err := w.spool(ctx, "list", products)
	if err != nil {
		return nil, err
	}
	defer list.Close()
	if !list.Identified() {
		return nil, nil
	}
	w.glance(ctx)
	return look(ctx, w, func(s *session) ([]string, error) { return s.repeats(ctx, list) })
}

func (s *session) repeats(ctx context.Context, list *tree.Spool) (warnings []string, err error) {
	if !list.Identified() {
		return nil, nil
	}
	found, err := list.Repeats(s.keys)
	if err != nil {
		return nil, err
	}
	if added, err := s.catalogRest(ctx, found.Compared); err != nil {
		return nil, err
	} else if added {
		if found, err = list.Repeats(s.keys); err != nil {
			return nil, err
		}
	}
	for root, rows := range found.Rows {
		earlier, err := s.assets.Find(ctx, root)
		if err != nil {
			return nil, err
		} else if earlier == nil { // its publication was never finished
			continue
		}
		item, err := list.Item(slices.Min(rows), entries.Key{})
		if err != nil {
			return nil, err
		}
		others := ""
		if len(rows) > 1 {
			others = fmt.Sprintf(", as were %d more of this list", len(rows)-1)
		}
		warnings = append(warnings, fmt.Sprintf("the GTIN %s with the serial %q was already published in %v (%.12s)%s: a second label for it will look like a copy", item.GTIN, item.Serial, earlier, root, others))
	}
	slices.Sort(warnings)
	return warnings, nil
}

// catalogRest reads the wallet's roots that have no catalog: those from an earlier
// release, and large ones from another machine.
func (s *session) catalogRest(ctx context.Context, known map[entries.Key]bool) (added bool, err error) {
	records, err := keystore.Roots.All(s.keys)
	set := s.stores.ForOneJob()
	for _, record := range records {
		if record.BatchKey == nil || known[*record.BatchKey] {
			continue
		}
		a, err := s.assets.Find(ctx, s.view.Network.Root(entries.NewSigner(*record.BatchKey).Public()))
		if err != nil {
			return false, err
		} else if a == nil {
			continue
		}
		t, err := tree.New(s.keys, set, a.Address, a.Asset, nil) // the producer needs no holder
		if err != nil {
			return false, err
		}
		if err := t.Catalog(ctx); err != nil {
			s.warn("the serials of %v could not be read, so one that is published again is not noticed: %v", a, err)
		}
		added = true
	}
	return added, err
}
