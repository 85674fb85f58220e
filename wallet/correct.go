package wallet

import (
	"context"
	"maps"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
)

// Correct anchors the right values of "name", or of fields of the data, for products of
// an asset that this wallet published: those with these serials, or with none all.
// Verdicts show them beside the original. A serial, GTIN, fingerprint or part cannot
// be corrected. If it is the products' latest correction, nothing happens.
func (w *Wallet) Correct(ctx context.Context, address entries.Address, serials []string, fields map[string]string) error {
	if len(fields) == 0 {
		return badinput.Errorf("name at least one field to correct")
	}
	n, err := w.newNotification(ctx, address, serials, entries.Notice{Fields: fields})
	if err != nil {
		return err
	}
	w.refresh(ctx)
	if _, err := look(ctx, w, func(s *session) (struct{}, error) { return struct{}{}, s.warnOfNewFields(ctx, n) }); err != nil {
		return err
	}
	return n.run(ctx)
}

// warnOfNewFields tells of those that the first product lacks, which may be misspelt.
func (s *session) warnOfNewFields(ctx context.Context, n *notification) error {
	_, t, ranges, err := s.ownProducts(ctx, n.address, n.serials, "correct")
	if err != nil {
		return err
	}
	first, err := t.First(ctx, ranges)
	if first == nil {
		return err
	}
	if err := t.Open(ctx, first); err != nil {
		return err
	}
	for _, field := range slices.Sorted(maps.Keys(n.body.Fields)) {
		if _, had := first.Entry.Product.Data[field]; !had && field != "name" {
			s.warn("the product %q has no field %q, so this adds one", first.Entry.Product.Serial, field)
		}
	}
	return nil
}
