package wallet

import (
	"context"
	"maps"
	"slices"
	"strings"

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
	if _, err := look(ctx, w, func(s *session) (struct{}, error) { return struct{}{}, s.matchFields(ctx, n) }); err != nil {
		return err
	}
	return n.run(ctx)
}

// matchFields spells fields as the first product does, and warns of those that it lacks.
func (s *session) matchFields(ctx context.Context, n *notification) error {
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
	has, matched := append(slices.Sorted(maps.Keys(first.Entry.Product.Data)), "name"), map[string]string{}
	for _, field := range slices.Sorted(maps.Keys(n.body.Fields)) {
		value, alike := n.body.Fields[field], slices.IndexFunc(has, func(other string) bool { return strings.EqualFold(other, field) })
		if alike < 0 {
			s.warn("the product %q has no field %q, so this adds one", first.Entry.Product.Serial, field)
		} else if !slices.Contains(has, field) {
			field = has[alike]
		}
		if _, again := matched[field]; again {
			return badinput.Errorf("the field %q is named twice", field)
		}
		matched[field] = value
	}
	n.body.Fields = matched
	return nil
}
