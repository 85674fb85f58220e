package operation

import (
	"fmt"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

// rotate gives the member new keys.
func (w *world) rotate() {
	next := w.Outsider(w.member.Name, w.member.Roles)
	w.Must(w.Govern(w.Rotate(w.member, next)))
	w.member = next
	check(w.Keys.Put(keystore.Identities.Row(w.Keys, next.Signer().Public(), keystore.Identity{Name: next.Name, Roles: next.Roles, Signing: next.Signing, Ring: next.Ring})))
}

// wantFate judges an operation by a network's ledger. It also requires that a
// failure of any one of the reads gives an error in place of a judgement.
func (w *world) wantFate(t *testing.T, when string, n *testnet.Network, op *Operation, want fate) {
	t.Helper()
	defer func() { n.Ledger.Fail = nil }()
	for failing := 1; ; failing++ {
		reads := 0
		n.Ledger.Fail = func(entries.Address) error {
			if reads++; reads == failing {
				return errDown
			}
			return nil
		}
		got, err := w.fate(t.Context(), wallettest.Now(n), op)
		if reads >= failing {
			wantError(t, err, "down")
			continue
		}
		if names := []string{lost: "lost", pending: "pending", applied: "applied"}; err != nil || got != want {
			t.Errorf("%s, it is %s with the error %v, want %s", when, names[got], err, names[want])
		}
		return
	}
}

func TestAnOperationIsAppliedOnlyIfItsOwnCallTookItsPlace(t *testing.T) {
	w := newWorld(t)
	root := w.Do(w.member, w.Create())
	part := w.Do(w.member, w.Unpack(root, 1))
	split, unpack, log := w.Split(root, testnet.Span(10, 19)), w.Unpack(root, 10), w.Log(root)
	otherKind := *log
	otherKind.Kind = entries.EscrowAction
	for name, c := range map[string]struct {
		call   tp.Call
		rivals []tp.Call
	}{
		"create":   {w.Create(), nil},
		"recall":   {w.Recall(root, testnet.Span(1, 2)), []tp.Call{w.Recall(root, testnet.Span(1, 3))}},
		"split":    {split, []tp.Call{w.Split(root, split.Ranges), log}},
		"unpack":   {unpack, []tp.Call{w.Unpack(root, 10), log}},
		"log":      {log, []tp.Call{w.Log(root), &otherKind, split}},
		"transfer": {w.Transfer(root), []tp.Call{w.Transfer(root), log, split}},
		"flag":     {w.Flag(part, entries.MarkedStolen), []tp.Call{w.Flag(part, entries.MarkedRetired)}},
		"build in": {w.BuildIn(part, entries.Hash{1}), []tp.Call{w.BuildIn(part, entries.Hash{2}), w.Log(part)}},
	} {
		t.Run(name, func(t *testing.T) {
			p := w.Trade(w.member, c.call)
			op := &Operation{Payload: p.Encode()}
			n := w.Fork()
			w.wantFate(t, "before it is sent", n, op, pending)
			w.wantFate(t, "on a node that lags", testnet.New(1, entries.LSAG), op, pending)
			n.Must(p)
			w.wantFate(t, "once it is sent", n, op, applied)
			n.Do(nil, n.Transfer(root))
			w.wantFate(t, "after a later call", n, op, applied)
			for _, rival := range c.rivals {
				n := w.Fork()
				n.Do(w.member, rival)
				w.wantFate(t, fmt.Sprintf("after another %T", rival), n, op, lost)
			}
		})
	}
}

// A product has the producer's entry, whoever unpacks it.
func TestAProductThatWasUnpackedLaterIsNotTheOperations(t *testing.T) {
	w := newWorld(t)
	root := w.Do(w.member, w.Create())
	batch := w.Do(w.member, w.Split(root, testnet.Span(10, 19)))
	ours := w.Unpack(batch, 10)
	op := &Operation{Payload: w.Trade(w.member, ours).Encode()}
	for when, overtake := range map[string]func(*testnet.Network) entries.Address{
		"from the same batch": func(n *testnet.Network) entries.Address {
			n.Do(nil, n.Transfer(batch))
			return batch
		},
		"from a sub-batch": func(n *testnet.Network) entries.Address { return n.Do(w.member, n.Split(batch, testnet.Span(10, 11))) },
	} {
		n := w.Fork()
		theirs := n.Unpack(overtake(n), 10)
		theirs.Entry = ours.Entry
		n.Do(w.member, theirs)
		w.wantFate(t, when, n, op, lost)
	}
}

func TestABundleIsNotAppliedByARivalWithItsFirstCall(t *testing.T) {
	w := newWorld(t)
	root := w.Do(w.member, w.Create())
	unpack, recall := w.Unpack(root, 1), w.Recall(root, testnet.Span(1, 2))
	for name, bundle := range map[string]func(entries.Position) *tp.Payload{
		"unpack": func(at entries.Position) *tp.Payload {
			second := w.Unpack(root, at)
			second.Target.Seq, second.Target.Index = unpack.Target.Seq+1, unpack.Target.Index+1
			return w.Trade(w.member, unpack, second)
		},
		"recall": func(at entries.Position) *tp.Payload {
			second := w.Recall(root, testnet.Span(at, at))
			second.Counter++
			return w.Trade(nil, recall, second)
		},
	} {
		ours := bundle(5)
		for want, winner := range map[fate]*tp.Payload{applied: ours, lost: bundle(6)} {
			n := w.Fork()
			n.Must(winner)
			w.wantFate(t, name, n, &Operation{Payload: ours.Encode()}, want)
		}
	}
}

func TestEntriesAreNotAnchoredAfterTheirAuthorsKeyHasEnded(t *testing.T) {
	for name, end := range map[string]func(*world){
		"rotated": (*world).rotate,
		"revoked": func(w *world) { w.Must(w.Govern(w.Revoke(w.member))) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			root, author := w.Do(w.member, w.Create()), new(w.member.Signer().Public())
			done := &Operation{Payload: w.Trade(nil, w.Log(root)).Encode(), Author: author}
			check(w.node.Submit(t.Context(), done.Payload))
			waiting := &Operation{Payload: w.Trade(nil, w.Log(root)).Encode(), Author: author}
			w.wantFate(t, "in the key's period", w.Network, waiting, pending)
			end(w)
			w.wantFate(t, "after it", w.Network, waiting, lost)
			w.wantFate(t, "anchored in time", w.Network, done, applied)
			w.wantFate(t, "without an author", w.Network, &Operation{Payload: waiting.Payload}, pending)
		})
	}
}

func TestAnOperationThatCannotBeJudgedIsAnError(t *testing.T) {
	w := newWorld(t)
	judge := func(payload []byte) error {
		return wallettest.Err(w.fate(t.Context(), wallettest.Now(w.Network), &Operation{Payload: payload}))
	}
	if err := judge([]byte("junk")); testnet.Code(err) != tp.CodeMalformed {
		t.Errorf("got %v", err)
	}
	wantError(t, judge(w.Govern(&tp.Epoch{Counter: w.Counter()}).Encode()), "of no known kind")
}
