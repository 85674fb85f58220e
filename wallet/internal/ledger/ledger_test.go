package ledger_test

import (
	"context"
	"errors"
	"iter"
	"reflect"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

var errDown = errors.New("down")

// A node gives set answers, and is its own snapshot.
type node struct {
	*testnet.Ledger
	answer, noSnapshot error

	submitted []string
	open      int // snapshots
}

func (n *node) Submit(_ context.Context, payload []byte) error {
	n.submitted = append(n.submitted, string(payload))
	return n.answer
}

func (n *node) Snapshot(context.Context) (clients.Snapshot, error) {
	if n.noSnapshot != nil {
		return nil, n.noSnapshot
	}
	n.open++
	return n, nil
}

func (n *node) Close() error {
	n.open--
	return nil
}

func (*node) Records(context.Context, []byte) iter.Seq2[entries.Record, error] {
	return func(yield func(entries.Record, error) bool) { yield(entries.Record{}, errDown) }
}

func TestALookReadsOnlyTheTrustedNetworkAndClosesItsSnapshot(t *testing.T) {
	n := testnet.New(1, entries.LSAG)
	for name, c := range map[string]struct {
		spoil func(*ledger.Conn, *node)
		want  error
	}{
		"all is well": {func(*ledger.Conn, *node) {}, nil},
		"no ledger":   {func(c *ledger.Conn, _ *node) { c.Connect = func() (clients.Ledger, error) { return nil, errDown } }, errDown},
		"no snapshot": {func(_ *ledger.Conn, n *node) { n.noSnapshot = errDown }, errDown},
		"no network": {func(c *ledger.Conn, _ *node) {
			c.Network = func(context.Context, clients.Snapshot) (entries.NetworkID, error) { return n.ID, errDown }
		}, errDown},
	} {
		t.Run(name, func(t *testing.T) {
			node := &node{Ledger: n.Ledger}
			conn := wallettest.Conn(n, node)
			c.spoil(&conn, node)
			charter, err := ledger.Look(t.Context(), conn, func(now ledger.Moment) (*entries.Charter, error) { return now.Charter(t.Context()) })
			if !errors.Is(err, c.want) || (charter != nil) != (c.want == nil) || node.open != 0 {
				t.Errorf("got %v and %v, with %d snapshots open", charter, err, node.open)
			}
		})
	}
}

func TestTheStateAndNotTheNodesAnswerConfirmsAPayload(t *testing.T) {
	const unknown = "; the outcome is unknown, and running the same command again settles it"
	n := testnet.New(1, entries.LSAG)
	refusal, unread := &tp.Refusal{Code: tp.CodeSlotUsed, Message: "no"}, errors.New("unread")
	for name, c := range map[string]struct {
		answer  error
		shown   bool
		reading error
		want    string
		refused bool // which lets the caller sign anew
	}{
		"taken and shown":       {shown: true},
		"refused but shown":     {answer: refusal, shown: true},
		"unanswered but shown":  {answer: errDown, shown: true},
		"refused":               {answer: refusal, want: "the ledger refused: " + refusal.Error(), refused: true},
		"unanswered":            {answer: errDown, want: "down" + unknown},
		"taken but not shown":   {want: "the ledger took the payload, but its state does not show it" + unknown},
		"taken and half read":   {shown: true, reading: unread, want: "unread" + unknown},
		"refused and then dark": {answer: refusal, reading: unread, want: "unread" + unknown},
	} {
		t.Run(name, func(t *testing.T) {
			node := &node{Ledger: n.Ledger, answer: c.answer}
			err := wallettest.Conn(n, node).Confirm(t.Context(), []byte("payload"), func(ledger.Moment) (bool, error) {
				return c.shown && slices.Equal(node.submitted, []string{"payload"}), c.reading
			})
			var got string
			if err != nil {
				got = err.Error()
			}
			if got != c.want || errors.Is(err, refusal) != c.refused {
				t.Errorf("got %#v, want %q", err, c.want)
			}
		})
	}
	unreachable := ledger.Conn{Connect: func() (clients.Ledger, error) { return nil, errDown }}
	wallettest.WantError(t, unreachable.Confirm(t.Context(), nil, nil), "down"+unknown)
}

func TestAPayloadsStateIsReadWholeOrNotAtAll(t *testing.T) {
	n := testnet.New(1, entries.LSAG)
	p := n.Govern(n.Admit(n.Outsider("Acme", entries.Producer)))
	if got := wallettest.Must(wallettest.Now(n).State(t.Context(), p)); !reflect.DeepEqual(got, n.Ledger.Declared(p)) {
		t.Errorf("got the state %v", got)
	}
	n.Ledger.Fail = func(entries.Address) error { return errDown }
	wallettest.WantError(t, wallettest.Err(wallettest.Now(n).State(t.Context(), p)), "down")
}

func TestAtMostTwoNetworksAreListed(t *testing.T) {
	list := func(s clients.Snapshot) ([]entries.NetworkID, error) { return ledger.SomeNetworks(t.Context(), s) }
	n := testnet.New(1, entries.LSAG)
	if got := wallettest.Must(list(n.Ledger)); !slices.Equal(got, []entries.NetworkID{n.ID}) {
		t.Errorf("got %v of one network", got)
	}
	garbled := n.Ledger.Clone()
	garbled.State[n.ID.Genesis()] = []byte("junk")
	wallettest.WantError(t, wallettest.Err(list(garbled)), "is unreadable")
	wallettest.WantError(t, wallettest.Err(list(new(node))), "down")

	n.Neighbour(entries.LSAG).Neighbour(entries.LSAG)
	if got := wallettest.Must(list(n.Ledger)); len(got) != 2 {
		t.Errorf("got %v of three networks", got)
	}
}

func TestAGenesisMustHashToItsNetwork(t *testing.T) {
	n := testnet.New(1, entries.LSAG)
	genesis := func() (*entries.Genesis, error) { return ledger.Genesis(t.Context(), n.Ledger, n.ID) }
	if g := wallettest.Must(genesis()); g.ID() != n.ID {
		t.Errorf("got the genesis of %v", g.ID())
	}
	testnet.Forge(n.Ledger, n.ID.Genesis(), func(g *entries.Genesis) { g.Council = n.Council(1, 1) })
	wallettest.WantError(t, wallettest.Err(genesis()), "does not hold the network")
	delete(n.Ledger.State, n.ID.Genesis())
	wallettest.WantError(t, wallettest.Err(genesis()), "does not hold the network")
	n.Ledger.Fail = func(entries.Address) error { return errDown }
	wallettest.WantError(t, wallettest.Err(genesis()), "down")
}
