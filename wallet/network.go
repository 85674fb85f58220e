package wallet

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// DefaultQuota is a new network's quota, unless its founder chooses another.
const DefaultQuota = 1 << 20

// NetworkOptions are the choices at a network's genesis.
type NetworkOptions struct {
	Scheme entries.Scheme // entries.Triptych if zero
	Quota  uint64         // DefaultQuota if zero
	// Admins are the other administrators. This wallet is always one.
	Admins []entries.PublicKey
	// Threshold is how many administrators act together: more than half if zero.
	Threshold int
	// Upgrade has [Wallet.CreateNetwork] go on to [Wallet.Upgrade], if one signature
	// is enough for that.
	Upgrade bool
}

// AdminKey returns the key with which this wallet can be an administrator.
func (w *Wallet) AdminKey() (entries.PublicKey, error) {
	return inTurn(context.Background(), w, w.adminKey)
}

func (w *Wallet) adminKey() (entries.PublicKey, error) {
	seed, err := keystore.Admin.Get(w.keys, keystore.Only)
	if seed == nil && err == nil {
		seed = new(entries.NewKey())
		err = w.keys.Put(keystore.Admin.Row(w.keys, keystore.Only, *seed))
	}
	if err != nil {
		return entries.PublicKey{}, err
	}
	return entries.NewSigner(*seed).Public(), nil
}

func newCouncil(threshold int, admins []entries.PublicKey) (entries.Council, error) {
	admins = slices.Compact(slices.SortedFunc(slices.Values(admins), func(a, b entries.PublicKey) int { return bytes.Compare(a[:], b[:]) }))
	if threshold == 0 {
		threshold = len(admins)/2 + 1
	}
	council := entries.Council{Threshold: uint8(max(0, min(threshold, 255))), Admins: admins}
	if err := council.Validate(); err != nil {
		return council, badinput.Wrap(err)
	}
	return council, nil
}

// CreateNetwork founds a network and makes it this wallet's. The wallet must
// not yet have taken part in another.
func (w *Wallet) CreateNetwork(ctx context.Context, options NetworkOptions) (entries.NetworkID, error) {
	var none entries.NetworkID
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return none, err
	}
	defer end()
	settings, err := w.storedSettings()
	if err != nil {
		return none, err
	}
	if settings.Engine == EngineNode || settings.Engine == EngineNone {
		return none, errors.New("a network on spoq nodes is founded before they run: use `spoq network found`, in a wallet made with `spoq init --no-ledger`")
	}
	// A genesis that is written down is one whose outcome is still unknown.
	g, err := keystore.Founding.Get(w.keys, keystore.Only)
	if err != nil {
		return none, err
	}
	if g == nil {
		g, err = w.newGenesis(settings, options)
	} else {
		err = w.checkSameGenesis(g, options)
	}
	if err != nil {
		return none, err
	}
	settings.Network = g.ID()
	if err := w.pin(settings, keystore.Founding.Row(w.keys, keystore.Only, *g)); err != nil {
		return none, err
	}
	p := &tp.Payload{Network: g.ID(), Calls: []tp.Call{&tp.Found{Genesis: *g}}}
	err = w.conn().Confirm(ctx, p.Encode(), func(now ledger.Moment) (bool, error) {
		found, err := ledgerview.Get[entries.Genesis](ctx, now, p.Network.Genesis())
		return found != nil, err
	})
	if err == nil && options.Upgrade && g.Council.Threshold == 1 {
		_, err = w.upgrade(ctx)
	}
	if err != nil {
		return none, err
	}
	return p.Network, w.keys.Put(keystore.Founding.Deletion(w.keys, keystore.Only))
}

// checkSameGenesis refuses to finish a founding for options that it lacks.
func (w *Wallet) checkSameGenesis(g *entries.Genesis, options NetworkOptions) error {
	asked, err := w.newGenesis(Settings{}, options)
	if err != nil {
		return err
	}
	if asked.Nonce = g.Nonce; asked.ID() != g.ID() {
		return errors.New("this wallet has begun to found a network with other options: run that command again, or make another wallet")
	}
	return nil
}

func (w *Wallet) newGenesis(settings Settings, options NetworkOptions) (*entries.Genesis, error) {
	g := &entries.Genesis{Nonce: entries.NewKey(), Scheme: cmp.Or(options.Scheme, entries.Triptych), Quota: cmp.Or(options.Quota, DefaultQuota)}
	if anyring.MaxKeys(g.Scheme) == 0 {
		return nil, badinput.Errorf("the ring signature scheme is unknown")
	}
	if settings.Network != (entries.NetworkID{}) {
		unused, err := settingsTable.IsOnlyTable(w.keys)
		if err != nil {
			return nil, err
		}
		if !unused {
			return nil, fmt.Errorf("this wallet belongs to the network %v: make another wallet for another network", settings.Network)
		}
	}
	own, err := w.adminKey()
	if err != nil {
		return nil, err
	}
	if g.Council, err = newCouncil(options.Threshold, append(slices.Clone(options.Admins), own)); err != nil {
		return nil, err
	}
	if settings.Network != (entries.NetworkID{}) {
		w.warn("the ledger already holds the network %v; this wallet now belongs to a new one beside it", settings.Network)
	}
	return g, nil
}

// Network is a network's present configuration, as its administrators signed it.
type Network struct {
	ID        entries.NetworkID   `json:"network"`
	Scheme    string              `json:"scheme"`
	Epoch     uint64              `json:"epoch"`
	Quota     uint64              `json:"quota"`
	Threshold int                 `json:"threshold"`
	Admins    []entries.PublicKey `json:"admins"`
	// Rules is their version. Unlike the rest, it rests on the ledger's word or proof.
	Rules entries.Rules `json:"rules"`
	// Checkpoint is of the newest state that was proved to this wallet, for
	// another's [Settings]. It is empty on a ledger without proofs.
	Checkpoint string `json:"checkpoint,omitempty"`
}

// Network returns the configuration of the wallet's network.
func (w *Wallet) Network(ctx context.Context) (Network, error) {
	unlock, err := w.keys.Lock()
	if err != nil {
		return Network{}, err
	}
	defer unlock()
	return look(ctx, w, func(s *session) (Network, error) {
		c, err := s.roll.Config(ctx)
		if err != nil {
			return Network{}, err
		}
		n := Network{ID: s.view.Network, Scheme: c.Scheme.String(), Epoch: c.Epoch, Quota: c.Quota, Threshold: int(c.Council.Threshold), Admins: c.Council.Admins}
		if n.Rules, err = s.view.Rules(ctx); err != nil {
			return Network{}, err
		}
		if head := ledger.Proven(s.view.Snapshot); head != nil {
			n.Checkpoint = head.Checkpoint.String()
		}
		return n, nil
	})
}

// AdvanceEpoch proposes a new epoch, which renews every member's quota.
func (w *Wallet) AdvanceEpoch(ctx context.Context) (Change, error) {
	return w.propose(ctx, func(counter uint64) tp.Call { return &tp.Epoch{Counter: counter} })
}

// SetQuota proposes how many calls a member may make in one role and epoch.
func (w *Wallet) SetQuota(ctx context.Context, quota uint64) (Change, error) {
	if quota == 0 {
		return Change{}, badinput.Wrap(errors.New("the quota is at least 1"))
	}
	return w.propose(ctx, func(counter uint64) tp.Call { return &tp.Quota{Counter: counter, Quota: quota} })
}

// SetAdmins proposes new administrators in place of all present ones. A
// threshold of zero means more than half.
func (w *Wallet) SetAdmins(ctx context.Context, threshold int, admins []entries.PublicKey) (Change, error) {
	council, err := newCouncil(threshold, admins)
	if err != nil {
		return Change{}, err
	}
	return w.propose(ctx, func(counter uint64) tp.Call { return &tp.Admins{Counter: counter, Council: council} })
}
