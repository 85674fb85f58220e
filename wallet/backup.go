package wallet

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// ErrPassphrase means that the wallet's passphrase is missing or wrong.
var ErrPassphrase = keystore.ErrPassphrase

// SetPassphrase protects the wallet with a passphrase, or with none if it is
// empty. A copy of the wallet's file that was made before keeps its old
// protection, and whoever opens that can open later ones too.
func (w *Wallet) SetPassphrase(ctx context.Context, passphrase string) error {
	return w.keys.SetPassphrase(ctx, passphrase)
}

// Backup writes the whole wallet to a new file that only its owner can read.
// The file has the wallet's passphrase. Without one, it holds every key bare,
// and the recovery phrase too.
func (w *Wallet) Backup(ctx context.Context, path string) error { return w.keys.Backup(ctx, path) }

// Restore makes a wallet of a backup, in a folder that has none. It checks
// every record first. Then call [Wallet.CatchUp].
func Restore(backup, dir string, options Options) error {
	return keystore.Restore(backup, dir, options.Passphrase)
}

// Backlog is what a restored wallet had missed.
type Backlog struct {
	// Journal says that it has one, and has caught up with this many Changes.
	Journal bool   `json:"journal"`
	Changes uint64 `json:"changes"`
	// Lacks says in sentences what the ledger shows to be missing from a wallet
	// without a journal. The ledger cannot show what it published or received since.
	Lacks []string `json:"lacks"`
}

// CatchUp brings a restored wallet up to date from its journal or, if it has
// none, finds out what it lacks. After an error, Journal still says which applies.
func (w *Wallet) CatchUp(ctx context.Context) (Backlog, error) {
	before, err := w.keys.Place()
	b := Backlog{Journal: before != nil, Lacks: []string{}}
	if err != nil {
		return b, err
	}
	if before == nil {
		if w.Settings().Network == (entries.NetworkID{}) {
			return b, nil
		}
		_, err := look(ctx, w, func(s *session) (none struct{}, err error) {
			for _, find := range []func(context.Context) ([]string, error){s.lostMemberships, s.lostGoods, s.lostPacking, s.lostHandOvers} {
				lacks, err := find(ctx)
				if b.Lacks = append(b.Lacks, lacks...); err != nil {
					return none, err
				}
			}
			return none, nil
		})
		return b, err
	}
	if err := w.checkJournal(ctx, before); err != nil {
		return b, err
	}
	after, err := w.keys.Place()
	if err == nil {
		b.Changes = after.Clock - before.Clock
	}
	return b, err
}

// lostMemberships finds members that had one of the wallet's keys, and now have another.
func (s *session) lostMemberships(ctx context.Context) (lacks []string, err error) {
	for m, err := range s.userEntries(ctx) {
		if err != nil {
			return nil, err
		}
		var had, has bool
		for _, period := range m.Periods {
			id, err := keystore.Identities.Get(s.keys, period.Credentials.Signing)
			if err != nil {
				return nil, err
			}
			had, has = had || id != nil, id != nil
		}
		if had && !has && m.Revoked == 0 {
			lacks = append(lacks, fmt.Sprintf("the present keys of the member %q, without which it cannot publish, split or unpack", m.Name))
		}
	}
	return lacks, nil
}

// lostGoods finds what has left the wallet's batches under their present owner
// keys, for keys that it lacks.
func (s *session) lostGoods(ctx context.Context) (lacks []string, err error) {
	all, err := s.assets.Matching(ctx, everyHolding)
	for _, batch := range assets.Present(all) {
		left, err := s.assets.Left(ctx, batch)
		if err != nil {
			return nil, err
		}
		events, err := s.view.Events(ctx, batch.Address, 0, batch.Events)
		if err != nil {
			return nil, err
		}
		for len(events) > 0 && events[len(events)-1].Kind != entries.Transferred {
			events = events[:len(events)-1]
		}
		missing := 0
		for _, child := range left {
			if child.Holding == nil && child.ParentEvents >= uint64(len(events)) {
				missing++
			}
		}
		if missing > 0 {
			lacks = append(lacks, fmt.Sprintf("the keys of what has since been split off or unpacked from %v (assets: %d)", batch, missing))
		}
	}
	return lacks, err
}

// lostPacking finds goods that, for all the wallet knows, never left it, and that have
// gone into a container or come out of one under keys that it lacks.
func (s *session) lostPacking(ctx context.Context) ([]string, error) {
	all, err := s.assets.Matching(ctx, func(h *keystore.Holding) bool { return h.To == "" })
	missing := 0
	for _, a := range all {
		if a.OwnerKey != nil || a.Outermost != nil {
			continue
		}
		events, err := s.view.Events(ctx, a.Address, a.Events-min(a.Events, 2), a.Events)
		if err != nil {
			return nil, err
		} else if slices.ContainsFunc(events, entries.Event.IsPacking) {
			missing++
		}
	}
	if missing == 0 {
		return nil, err
	}
	return []string{fmt.Sprintf("the keys of what has since been packed or taken out of a container, unless it was passed on before (assets: %d)", missing)}, err
}

// lostHandOvers finds receive codes that own an asset which the wallet never saw.
func (s *session) lostHandOvers(ctx context.Context) ([]string, error) {
	codes, err := keystore.Codes.All(s.keys)
	if err != nil {
		return nil, err
	}
	addresses := make([]entries.Address, len(codes))
	for i, code := range codes {
		addresses[i] = s.view.Network.KeyMark(code.Owner)
	}
	marks, err := ledgerview.GetAll[entries.Mark](ctx, s.view, addresses)
	if err != nil {
		return nil, err
	}
	missing := 0
	for _, mark := range marks {
		if mark != nil {
			missing++
		}
	}
	err = receiptTable.Each(s.keys, func(r *Receipt) {
		if !r.Shared && r.Parcel == "" {
			missing--
		}
	})
	if missing <= 0 {
		return nil, err
	}
	return []string{fmt.Sprintf("goods that were transferred to its receive codes (codes: %d): accept their hand-overs again", missing)}, err
}
