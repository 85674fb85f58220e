package wallet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// Consent is shown a founding before it is signed, and stops that by returning
// an error. Nil consents to all.
type Consent func(Change) error

// A plan is a founding, with this wallet's own reading of what it rests on.
type plan struct {
	*nodefile.Founding
	config  entries.Config
	history nodefile.History
	genesis *entries.Genesis // unless the network moves in
	origin  []string         // says where the network comes from
}

// FoundNetwork begins a network on the nodes of these cards, and writes the
// founding file, signed by this wallet. The wallet has [EngineNone], and belongs
// to the network from here on. The same call gives the same file again.
func (w *Wallet) FoundNetwork(ctx context.Context, cardFiles [][]byte, options NetworkOptions, out io.Writer) (Change, error) {
	cards, err := parseCards(cardFiles)
	if err != nil {
		return Change{}, err
	}
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return Change{}, err
	}
	defer end()
	if err := w.needNoLedger("found a new network in a wallet made with `spoq init --no-ledger`, or move this one's with `spoq network move`"); err != nil {
		return Change{}, err
	}
	genesis, err := w.newGenesis(Settings{}, options)
	if err != nil {
		return Change{}, err
	}
	signed, err := keystore.Chain.Get(w.keys, keystore.Only)
	if err != nil {
		return Change{}, err
	}
	if signed != nil && signed.Genesis != nil {
		again := *genesis
		again.Nonce = signed.Genesis.Nonce
		if p, err := newPlan(&again, cards); err == nil && p.Approved.Roster.Chain == signed.ID {
			return w.signFounding(p, out)
		}
	}
	p, err := newPlan(genesis, cards)
	if err == nil {
		err = w.guardSecondFounding(p)
	}
	if err != nil {
		return Change{}, err
	}
	return w.signFounding(p, out)
}

// needNoLedger looks at the stored settings, which another process may have changed.
func (w *Wallet) needNoLedger(remedy string) error {
	settings, err := w.storedSettings()
	if err == nil && (len(settings.Ledger) > 0 || w.hasLedger()) {
		err = errors.New("this wallet already has a ledger: " + remedy)
	}
	return err
}

func parseCards(files [][]byte) ([]nodefile.Card, error) {
	cards := make([]nodefile.Card, len(files))
	for i, file := range files {
		var err error
		if cards[i], err = nodefile.ParseCard(file); err != nil {
			return nil, badinput.Errorf("card %d: %w", i+1, err)
		}
	}
	if err := nodefile.CheckCards(cards); err != nil {
		return nil, badinput.Wrap(err)
	}
	return cards, nil
}

// newPlan returns the founding of a network that has no past but its genesis.
func newPlan(g *entries.Genesis, cards []nodefile.Card) (*plan, error) {
	payload := &tp.Payload{Network: g.ID(), Calls: []tp.Call{&tp.Found{Genesis: *g}}}
	history := nodefile.Payloads([][]byte{payload.Encode()})
	f, err := nodefile.Found(g.ID(), cards, history)
	if err != nil {
		return nil, err
	}
	origin := fmt.Sprintf("Found the new network %v, with the ring signature %v and a quota of %d.", g.ID(), g.Scheme, g.Quota)
	return &plan{Founding: f, config: g.Config(), history: history, genesis: g, origin: []string{origin}}, nil
}

// ReviewFounding checks a founding file and describes it. It signs nothing.
func (w *Wallet) ReviewFounding(ctx context.Context, file io.Reader) (Change, error) {
	return w.withFounding(ctx, file, func(p *plan) (Change, error) { return p.change(), nil })
}

// ApproveFounding checks a founding file, and writes it to out with this wallet's
// signature added. A new network's is approved by a wallet with [EngineNone].
// One that moves a network is compared with the wallet's own ledger, whose
// history is what is written.
func (w *Wallet) ApproveFounding(ctx context.Context, file io.Reader, out io.Writer, consent Consent) (Change, error) {
	return w.withFounding(ctx, file, func(p *plan) (Change, error) {
		if err := w.maySign(p, consent); err != nil {
			return Change{}, err
		}
		return w.signFounding(p, out)
	})
}

// withFounding makes the founding again from this wallet's own reading, and calls
// do if that gives what the file holds.
func (w *Wallet) withFounding(ctx context.Context, file io.Reader, do func(*plan) (Change, error)) (Change, error) {
	f, history, err := nodefile.ReadFounding(file)
	if err != nil {
		return Change{}, badinput.Wrap(err)
	}
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return Change{}, err
	}
	defer end()
	var p *plan
	if w.hasLedger() {
		var old *oldLedger
		if old, err = w.openOld(ctx); err != nil {
			return Change{}, err
		}
		defer old.close()
		p, err = old.review(ctx, f)
	} else if err = w.needNoLedger("run the command again"); err == nil {
		p, err = reviewNew(f, history)
	}
	if err != nil {
		return Change{}, err
	}
	if p.Approved.Roster.Message(p.Network) != f.Approved.Roster.Message(f.Network) {
		return Change{}, errors.New("the founding does not start from the state that this wallet reads: do not sign it. If the old ledger took a payload since, close it and move again")
	}
	if p.Approved = f.Approved; p.Approved.Check(p.Network, anyOf(p.config.Council)) != nil {
		return Change{}, errors.New("the founding has no signature, or one that is no present administrator's: have it made again")
	}
	return do(p)
}

func reviewNew(f *nodefile.Founding, history nodefile.History) (*plan, error) {
	if f.Payloads != 1 {
		return nil, errors.New("this founding moves an existing network: approve it with a wallet that reads that network's old ledger")
	}
	past, err := nodefile.Replay(f.Network, history)
	if err != nil {
		return nil, badinput.Wrap(err)
	}
	genesis, err := chain.Get[entries.Genesis](past.State, f.Network.Genesis())
	if err != nil {
		return nil, err
	}
	return newPlan(genesis, f.Cards)
}

// maySign has every refusal that comes before a signature.
func (w *Wallet) maySign(p *plan, consent Consent) error {
	if _, _, err := (consortium.Roll{Keys: w.keys}).Seat(&p.config); err != nil {
		return err
	}
	if err := w.guardSecondFounding(p); err != nil || consent == nil {
		return err
	}
	return consent(p.change())
}

const secondFounding = "if nodes ever run both, the same goods can be sold on each"

func (w *Wallet) guardSecondFounding(p *plan) error {
	signed, err := keystore.Chain.Get(w.keys, keystore.Only)
	if signed == nil || signed.ID == p.Approved.Roster.Chain {
		return err
	}
	if signed.Genesis != nil && signed.Genesis.ID() != p.Network {
		return w.guard(fmt.Sprintf("this wallet has signed the founding of the network %v, and would leave it for a new one", signed.Genesis.ID()))
	}
	return w.guard("this wallet has signed another founding of this network: " + secondFounding)
}

// signFounding writes the founding down, and then out with this wallet's signature.
func (w *Wallet) signFounding(p *plan, out io.Writer) (Change, error) {
	_, signer, err := consortium.Roll{Keys: w.keys}.Seat(&p.config)
	if err != nil {
		return Change{}, err
	}
	settings, err := w.storedSettings()
	if err != nil {
		return Change{}, err
	}
	if settings.Network = p.Network; p.genesis != nil {
		settings.Engine = EngineNode
	}
	if err := w.pin(settings, keystore.Chain.Row(w.keys, keystore.Only, keystore.SignedChain{ID: p.Approved.Roster.Chain, Genesis: p.genesis})); err != nil {
		return Change{}, err
	}
	if err := nodefile.Approve(&p.Approved, p.Network, p.config.Council, signer); err != nil {
		return Change{}, err
	}
	return p.change(), p.Write(out, p.history)
}

// change describes all that a signature on the founding vouches for.
func (p *plan) change() Change {
	council := p.config.Council
	c := Change{Network: p.Network, Epoch: p.config.Epoch, Signatures: len(p.Approved.Approvals), Needed: int(council.Threshold)}
	c.Applied = c.Signatures >= c.Needed
	say := func(format string, args ...any) { c.Summary = append(c.Summary, fmt.Sprintf(format, args...)) }
	c.Summary = append(c.Summary, p.origin...)
	say("Its administrators are any %d of these %d:", council.Threshold, len(council.Admins))
	for _, admin := range council.Admins {
		say("  %v", admin)
	}
	say("It needs %d of these %d validators to run:", chain.Quorum(len(p.Cards)), len(p.Cards))
	for _, v := range byName(p.Approved.Roster.Validators) {
		card := p.Cards[slices.Index(p.Approved.Roster.Validators, v)]
		say("  %s", strings.TrimSpace(fmt.Sprintf("%s  key %v  peer key %v  at %s  %s", card.Name, card.Key, card.PeerKey, card.Address, card.URL)))
	}
	return c
}
