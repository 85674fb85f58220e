package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/tp"
)

// ReceiveCode returns a fresh destination for one transfer, or for shares.
func (w *Wallet) ReceiveCode(ctx context.Context) (code entries.ReceiveCode, err error) {
	if code.Network = w.Settings().Network; code.Network == (entries.NetworkID{}) {
		if code.Network, err = look(ctx, w, func(s *session) (entries.NetworkID, error) { return s.view.Network, nil }); err != nil {
			return code, err
		}
	}
	var owner row
	code.Owner, owner = w.newOwner()
	seed := entries.NewKey()
	if code.Sealing, err = handover.SealingKey(seed); err != nil {
		return code, err
	}
	return code, w.keys.put(owner, codeTable.row(w.keys, handover.Recipient(code), receiver{Owner: code.Owner, Sealing: seed}))
}

// TransferOptions adjust a transfer. The zero value is fine.
type TransferOptions struct {
	// Withhold lists actions whose keys the recipient does not get, by name, by
	// ID or by its first six or more digits. It still sees that they exist.
	Withhold []string
	// HandOver, if set, gets the file before the ledger sees anything. An error
	// from it stops the transfer.
	HandOver func(file []byte) error
}

// Transfer gives an asset to a receive code. It returns the hand-over, a file
// that only the recipient can open and that it needs for [Wallet.Accept]. With
// the same arguments it returns the same file.
func (w *Wallet) Transfer(ctx context.Context, address entries.Address, to entries.ReceiveCode, options TransferOptions) ([]byte, error) {
	withhold := slices.Sorted(slices.Values(options.Withhold))
	j := job{
		intent:  intent("transfer", address[:], []byte(to.String()), must(recordEncoder.Marshal(withhold))),
		prepare: func(s *session) (*draft, error) { return s.prepareTransfer(ctx, address, to, withhold) },
		recheck: func(s *session, _ *operation) error { return s.checkCode(ctx, to) },
	}
	if options.HandOver != nil {
		j.deliver = func(op *operation) error { return options.HandOver(op.HandOver) }
	}
	op, err := w.perform(ctx, j)
	if err != nil {
		return nil, err
	}
	return op.HandOver, nil
}

var errForeignCode = errors.New("the receive code is for another network: ask for one from a wallet on this network")

func (s *session) checkCode(ctx context.Context, code entries.ReceiveCode) error {
	if code.Network != s.view.Network {
		return errForeignCode
	}
	mark, err := ledgerview.Get[entries.Mark](ctx, s.view, s.view.Network.KeyMark(code.Owner))
	if mark != nil {
		return errors.New("the receive code has been used, and a second use would link two assets: ask for a new one")
	}
	return err
}

func (s *session) prepareTransfer(ctx context.Context, address entries.Address, to entries.ReceiveCode, withhold []string) (*draft, error) {
	a, err := s.owned(ctx, address)
	if err != nil {
		return nil, err
	}
	if err := s.checkCode(ctx, to); err != nil {
		return nil, err
	}
	t, h, content, err := s.newHandOver(ctx, a)
	if err != nil {
		return nil, err
	}
	withheld, err := s.choose(ctx, t.store, h, withhold)
	if err != nil {
		return nil, err
	}
	held, _, err := s.contents(ctx, a)
	if err != nil {
		return nil, err
	}
	content.Transfer, content.Position = true, a.holding.Position
	if content.Grants, err = t.grants(ctx, held); err != nil {
		return nil, err
	}
	if err := s.addGrants(content, h, func(id entries.Hash) bool { return !withheld[id] }); err != nil {
		return nil, err
	}
	d := ownerCall(a, &tp.Transfer{Target: a.target(a.Events), To: to.Owner})
	d.HandOver, err = handover.Seal(content, to)
	return d, err
}

// newHandOver returns a hand-over that says where an asset's entries are.
func (s *session) newHandOver(ctx context.Context, a *asset) (*tree, history, *handover.Content, error) {
	t, err := s.tree(ctx, a.Root)
	if err != nil {
		return nil, nil, nil, err
	}
	h, err := s.history(ctx, a.Node)
	return t, h, &handover.Content{Asset: a.Address, Host: t.record.Host, Hosts: t.record.Hosts}, err
}

// mergeHosts returns as many different hosts as a hand-over names, in order.
func mergeHosts(lists ...[]string) []string {
	var hosts []string
	for _, host := range slices.Concat(lists...) {
		if host != "" && !slices.Contains(hosts, host) && len(hosts) < handover.MaxHosts {
			hosts = append(hosts, host)
		}
	}
	return hosts
}

// addGrants adds the wallet's grants for the wanted entries of a history. It
// adds no second grant for a hash: a former holder may have anchored that of a
// producer's entry, and its key would displace the one that opens the goods.
func (s *session) addGrants(content *handover.Content, h history, wanted func(entries.Hash) bool) error {
	granted := make(map[entries.Hash]bool, len(content.Grants))
	for _, g := range content.Grants {
		granted[g.Hash] = true
	}
	for _, a := range h {
		g, err := privateTable.get(s.keys, a.id())
		if err != nil {
			return err
		}
		if g != nil && wanted(a.hash) && !granted[a.hash] {
			content.Grants, granted[a.hash] = append(content.Grants, *g), true
		}
	}
	return nil
}

// Share returns a file that gives actions in an asset's history to any receive
// code, up or down the chain. The wallet may have passed the asset on since.
// Actions are named as in [TransferOptions]. The ledger sees nothing of it.
func (w *Wallet) Share(ctx context.Context, address entries.Address, to entries.ReceiveCode, actions ...string) ([]byte, error) {
	if len(actions) == 0 {
		return nil, badInput("name at least one action to share")
	}
	return look(ctx, w, func(s *session) ([]byte, error) {
		if to.Network != s.view.Network {
			return nil, errForeignCode
		}
		a, err := s.known(ctx, address)
		if err != nil {
			return nil, err
		}
		t, h, content, err := s.newHandOver(ctx, a)
		if err != nil {
			return nil, err
		}
		chosen, err := s.choose(ctx, t.store, h, actions)
		if err != nil {
			return nil, err
		}
		if err := s.addGrants(content, h, func(id entries.Hash) bool { return chosen[id] }); err != nil {
			return nil, err
		}
		if len(content.Grants) < len(chosen) {
			return nil, fmt.Errorf("this wallet has the keys of only %d of these %d actions", len(content.Grants), len(chosen))
		}
		return handover.Seal(content, to)
	})
}
