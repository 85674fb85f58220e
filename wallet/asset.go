package wallet

import (
	"context"
	"fmt"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/tp"
)

// An asset is a holding with its present record on the ledger.
type asset struct {
	ledgerview.Node
	holding *holding
	owner   *entries.Key // nil unless it is ours now
}

func (a *asset) String() string { return fmt.Sprintf("%q", a.holding.Name) }

func (a *asset) target(index uint64) tp.Target {
	return tp.Target{Asset: a.Address, Seq: a.Seq, Index: index}
}

// lookUp returns the holdings that have reached the ledger.
func (s *session) lookUp(ctx context.Context, holdings ...*holding) ([]*asset, error) {
	addresses := make([]entries.Address, len(holdings))
	for i, h := range holdings {
		addresses[i] = h.Asset
	}
	records, err := ledgerview.GetAll[entries.Asset](ctx, s.view, addresses)
	if err != nil {
		return nil, err
	}
	var assets []*asset
	for i, record := range records {
		// A sub-batch's address is only its number, which another split may
		// have taken after ours failed.
		if record == nil || record.Entry.Hash != holdings[i].Entry {
			continue
		}
		owner, err := ownerTable.get(s.keys, record.Owner)
		if err != nil {
			return nil, err
		}
		assets = append(assets, &asset{ledgerview.Node{Address: addresses[i], Asset: record}, holdings[i], owner})
	}
	return assets, nil
}

// known returns an asset that this wallet holds or has held.
func (s *session) known(ctx context.Context, address entries.Address) (*asset, error) {
	record, err := s.view.Asset(ctx, address)
	if err != nil {
		return nil, err
	}
	if record == nil {
		return nil, fmt.Errorf("the asset %v is not on this network", address)
	}
	h, err := holdingTable.get(s.keys, holdingID(address, record.Entry.Hash))
	if err != nil {
		return nil, err
	}
	if h == nil {
		return nil, fmt.Errorf("this wallet does not hold the asset %v: if it was sent to you, accept its hand-over", address)
	}
	owner, err := ownerTable.get(s.keys, record.Owner)
	return &asset{ledgerview.Node{Address: address, Asset: record}, h, owner}, err
}

// owned returns an asset that this wallet can make calls on.
func (s *session) owned(ctx context.Context, address entries.Address) (*asset, error) {
	a, err := s.known(ctx, address)
	switch {
	case err != nil:
		return nil, err
	case a.owner == nil:
		return nil, fmt.Errorf("this wallet no longer owns %v: only its present owner can do this", a)
	case a.BuiltInto != nil:
		return nil, fmt.Errorf("%v is already built into a product, and moves only with it", a)
	}
	return a, nil
}

// unflagged is owned for calls that a public status bars.
func (s *session) unflagged(ctx context.Context, address entries.Address) (*asset, error) {
	a, err := s.owned(ctx, address)
	switch {
	case err != nil:
		return nil, err
	case a.Retired:
		return nil, fmt.Errorf("%v is retired, so it can no longer be split, unpacked or built in", a)
	case a.Stolen:
		return nil, fmt.Errorf("%v is marked stolen: clear that with `spoq flag` first", a)
	}
	return a, nil
}

// contents returns the positions that an asset holds, and those in its ranges
// that have been unpacked from it or from a batch above it.
func (s *session) contents(ctx context.Context, a *asset) (held entries.Ranges, gone []entries.Position, err error) {
	if a.Kind.IsProduct() {
		return points(a.holding.Position), nil, nil
	}
	holdings, err := s.view.Holdings(ctx, a.Address)
	if err != nil {
		return nil, nil, err
	}
	trail, err := s.view.Ancestry(ctx, a.Node)
	if err != nil {
		return nil, nil, err
	}
	unpacked, err := s.view.Gone(ctx, trail)
	for _, p := range unpacked {
		if holdings.Holds(p) {
			gone = append(gone, p)
		}
	}
	return holdings.Held().Without(points(gone...)), gone, err
}

func points(positions ...entries.Position) entries.Ranges {
	ranges := make([]entries.Range, len(positions))
	for i, p := range positions {
		ranges[i] = entries.Range{First: p, Last: p}
	}
	return entries.Union(ranges)
}

// newOwner draws the owner key for one asset.
func (w *Wallet) newOwner() (entries.PublicKey, row) {
	seed := entries.NewKey()
	key := entries.NewSigner(seed).Public()
	return key, ownerTable.row(w.keys, key, seed)
}

// Resolve returns the asset that a name in this wallet, a product's serial, an
// address or the start of one stands for. A name means what the wallet holds
// now, or failing that what it once held.
func (w *Wallet) Resolve(ctx context.Context, name string) (entries.Address, error) {
	return w.resolve(ctx, name, true)
}

// ResolveAny is [Wallet.Resolve] for a recall, which is mostly of goods that
// have left: a name must fit just one of all that the wallet has ever held.
func (w *Wallet) ResolveAny(ctx context.Context, name string) (entries.Address, error) {
	return w.resolve(ctx, name, false)
}

func (w *Wallet) resolve(ctx context.Context, name string, preferHeld bool) (entries.Address, error) {
	var address entries.Address
	if address.UnmarshalText([]byte(name)) == nil {
		return address, nil
	}
	return look(ctx, w, func(s *session) (entries.Address, error) {
		assets, err := s.matching(ctx, func(h *holding) bool { return name != "" && (h.Name == name || h.Alias == name) })
		if err == nil && len(assets) == 0 && name != "" {
			assets, err = s.matching(ctx, func(h *holding) bool { return strings.HasPrefix(h.Asset.String(), strings.ToLower(name)) })
		} else if held := present(assets); preferHeld && len(held) > 0 {
			assets = held
		}
		switch {
		case err != nil:
			return address, err
		case len(assets) == 0:
			return address, badInput("nothing in this wallet has the name or address %q: see `spoq list`", name)
		case len(assets) > 1 && len(present(assets)) < len(assets): // `spoq list` lacks some
			last := assets[len(assets)-2:]
			return address, badInput("%q could be any of %d assets, of which the latest is %v and the one before it %v: give an address", name, len(assets), last[1].Address, last[0].Address)
		case len(assets) > 1:
			return address, badInput("%q could be any of %d assets, such as %v: give an address from `spoq list`", name, len(assets), assets[0].Address)
		}
		return assets[0].Address, nil
	})
}

func present(assets []*asset) []*asset {
	var held []*asset
	for _, a := range assets {
		if a.owner != nil {
			held = append(held, a)
		}
	}
	return held
}

func (s *session) matching(ctx context.Context, match func(*holding) bool) ([]*asset, error) {
	all, err := holdingTable.all(s.keys)
	if err != nil {
		return nil, err
	}
	var matches []*holding
	for _, h := range all {
		if match(h) {
			matches = append(matches, h)
		}
	}
	return s.lookUp(ctx, matches...)
}

// checkName refuses a batch's name that would be ambiguous in this wallet.
func (s *session) checkName(ctx context.Context, name string) error {
	taken, err := s.matching(ctx, func(h *holding) bool { return h.Name == name })
	if taken = present(taken); err == nil && len(taken) > 0 {
		return fmt.Errorf("this wallet already holds another asset named %q: choose another name", name)
	}
	return err
}
