package wallet

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// MoveNetwork writes the founding file that takes the wallet's network, with its
// ID and all its history, to the nodes of these cards. It closes a ledger in a
// folder for good, once all is checked and consent is given. Any other ledger must
// have been closed by its operators. The same call gives the same file again.
func (w *Wallet) MoveNetwork(ctx context.Context, cardFiles [][]byte, out io.Writer, consent Consent) (Change, error) {
	cards, err := parseCards(cardFiles)
	if err != nil {
		return Change{}, err
	}
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return Change{}, err
	}
	defer end()
	old, err := w.openOld(ctx)
	if err != nil {
		return Change{}, err
	}
	defer old.close()
	p, err := old.plan(ctx, cards)
	if err != nil {
		return Change{}, err
	}
	if err := old.guardClosing(ctx, p); err != nil {
		return Change{}, err
	}
	if err := w.maySign(p, consent); err != nil {
		return Change{}, err
	}
	if old.folder != nil {
		if p, err = old.retire(ctx, p); err != nil {
			return Change{}, err
		}
	}
	return w.signFounding(p, out)
}

// An oldLedger is the ledger that a network moves from.
type oldLedger struct {
	*session
	folder *local.Ledger // nil for any other engine
	closed bool
	// successor is the nonce of the founding that the folder was closed for. It
	// stands for the cards, and the closed state decides the rest.
	successor entries.Hash
}

func (w *Wallet) openOld(ctx context.Context) (*oldLedger, error) {
	l, err := w.connect()
	if err != nil {
		return nil, err
	}
	old := new(oldLedger)
	old.folder, _ = l.(*local.Ledger)
	snapshot, err := l.Snapshot(ctx)
	if old.closed = old.folder != nil && errors.Is(err, local.ErrRetired); old.closed {
		snapshot, err = old.folder.Archive(ctx)
	}
	if err != nil {
		return nil, err
	}
	network, err := w.network(ctx, snapshot)
	if _, proofs := snapshot.(ledger.Proved); proofs {
		err = errors.New("this wallet's network already runs on spoq nodes, and is not founded again: change them with `spoq validator`")
	}
	if err == nil && old.folder != nil {
		old.successor, err = old.folder.Successor(ctx, network)
	}
	if err != nil {
		return nil, errors.Join(err, snapshot.Close())
	}
	old.session = w.at(ledger.At(snapshot, network))
	return old, nil
}

func (o *oldLedger) close() { _ = o.view.Snapshot.Close() } // it has only been read

// plan returns the founding that takes the ledger, as it is read now, to these nodes.
func (o *oldLedger) plan(ctx context.Context, cards []nodefile.Card) (*plan, error) {
	// This refuses a ledger that has gone back behind what the wallet has seen.
	if _, err := o.roll.Config(ctx); err != nil {
		return nil, err
	}
	past, err := o.view.Past(ctx)
	if err != nil {
		return nil, err
	}
	f, err := past.Propose(cards)
	if err != nil {
		return nil, err
	}
	origin := []string{
		fmt.Sprintf("Move the network %v to spoq nodes, with its %d payloads and the state %x.", f.Network, f.Payloads, f.State[:]),
		"Its folder is closed for good, to writes and to verdicts.",
	}
	if o.folder == nil {
		origin[1] = "Beware: spoq cannot close the old ledger. Its operators must have stopped all writes, and must shut it down before the nodes start, or goods will sell on both."
	}
	return &plan{Founding: f, config: past.Config, history: o.view.History(ctx), origin: origin}, nil
}

// review is plan for a founding that another administrator made.
func (o *oldLedger) review(ctx context.Context, f *nodefile.Founding) (*plan, error) {
	switch {
	case f.Network != o.view.Network:
		return nil, errors.New("the founding is for another network than this wallet's: a new network's administrators use wallets made with `spoq init --no-ledger`")
	case o.folder != nil && o.successor == entries.Hash{}:
		return nil, errors.New("this wallet's folder has not been closed, so the founding was not made from it: do not sign it")
	case o.folder != nil && o.successor != f.Nonce:
		return nil, errors.New("the folder was closed for a founding with other nodes than this one's: do not sign it")
	}
	return o.plan(ctx, f.Cards)
}

func (o *oldLedger) guardClosing(ctx context.Context, p *plan) error {
	switch {
	case o.folder == nil || o.successor == p.Nonce:
		return nil
	case o.successor != entries.Hash{}:
		return o.guard("the folder was closed for a founding with other nodes: " + secondFounding)
	case o.closed: // by another network
		return nil
	}
	shared, err := o.view.Shared(ctx)
	if err != nil || !shared {
		return err
	}
	return o.guard("the folder holds other networks too, and would be closed to all of them until each has moved")
}

// retire closes the folder, and returns the plan for its final state.
func (o *oldLedger) retire(ctx context.Context, p *plan) (*plan, error) {
	if err := o.folder.Retire(ctx, p.Network, p.Nonce, o.successor); err != nil {
		return nil, err
	}
	final, err := o.folder.Archive(ctx)
	if err != nil {
		return nil, err
	}
	o.close()
	o.session = o.at(ledger.At(final, p.Network))
	p.history = o.view.History(ctx)
	var payloads uint64
	for _, err := range p.history {
		if payloads++; err != nil {
			return nil, err
		}
	}
	if payloads == p.Payloads {
		return p, nil
	}
	return o.plan(ctx, p.Cards)
}
