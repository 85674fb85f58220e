package tp_test

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// history returns the payloads that w's ledger has taken.
func (w *world) history() (payloads []*tp.Payload) {
	for _, raw := range w.Ledger.Accepted {
		p, err := tp.Parse(raw)
		if err != nil {
			w.t.Fatal(err)
		}
		payloads = append(payloads, p)
	}
	return payloads
}

func TestReplayAgreesWithApply(t *testing.T) {
	scenes{"": func(w *world) {
		for i := range 3 {
			w.Do(w.rival, w.Create())
			w.Do(w.haven, w.Unpack(w.root, entries.Position(i)))
			w.Do(nil, w.Transfer(w.root))
			w.Do(w.Join(fmt.Sprint("Member ", i), entries.Producer|entries.Intermediary), w.Create())
			w.accepts(w.Govern(&tp.Epoch{Counter: w.Counter()}))
			other := w.Neighbour(testnet.Schemes[i%2])
			other.Do(other.Join("Maker", entries.Producer), other.Create())
		}
		state, err := tp.Replay(slices.Values(w.history()))
		if err != nil || !maps.EqualFunc(state, w.Ledger.State, bytes.Equal) {
			w.t.Errorf("the replay gave another state, or %v", err)
		}
	}}.run(t, testnet.Schemes...)
}

func TestReplayNamesTheFirstBadPayload(t *testing.T) {
	// Each fault is put after the world's seven payloads, and before the others.
	scenes{"": func(w *world) {
		outsider := w.Outsider("Outsider", entries.Producer)
		wrongTag := w.Trade(w.maker, w.Create())
		wrongTag.Role.Tag[0]++
		faults := []struct {
			payload *tp.Payload
			code    tp.Code
		}{
			{w.Trade(outsider, w.Create()), tp.CodeRingSignature},
			{w.Trade(outsider, w.Unpack(w.root, 1)), tp.CodeRingSignature},
			{w.SignCalls(wrongTag), tp.CodeRingSignature},
			{resigned(w.Draft(w.Transfer(w.product)), outsider.Signer()), tp.CodeSignature},
		}
		start := w.history()
		w.Do(w.Join("New", entries.Producer), w.Create())
		newRing := w.history()[len(start):]
		for i, first := range faults {
			tails := [][]*tp.Payload{nil, newRing}
			for j, second := range faults {
				if i != j {
					tails = append(tails, []*tp.Payload{second.payload}, append([]*tp.Payload{second.payload}, newRing...))
				}
			}
			for _, tail := range tails {
				state, err := tp.Replay(slices.Values(slices.Concat(start, []*tp.Payload{first.payload}, tail)))
				wantRefusal(w.t, err, first.code, "")
				if state != nil || !strings.HasPrefix(err.Error(), "payload 8: ") {
					w.t.Fatalf("fault %d: got %v", i, err)
				}
			}
		}
	}}.run(t, testnet.Schemes...)
}

// A replay holds few signatures back, so it stops soon after a bad one.
func TestReplayVerifiesAsItGoes(t *testing.T) {
	unsigned := func(w *world) *tp.Payload {
		return w.SignCalls(with(w.Draft(w.Create()), func(p *tp.Payload) { p.Role.Tag = [32]byte(w.Seed()) }))
	}
	stopsEarly := func(w *world, payloads []*tp.Payload) {
		_, err := tp.Replay(func(yield func(*tp.Payload) bool) {
			if !slices.ContainsFunc(payloads, func(p *tp.Payload) bool { return !yield(p) }) {
				w.t.Errorf("the replay took all %d payloads", len(payloads))
			}
		})
		wantRefusal(w.t, err, tp.CodeRingSignature, "payload 8: ")
	}
	scenes{
		"many signatures": func(w *world) {
			payloads := w.history()
			for range 256 {
				payloads = append(payloads, unsigned(w))
			}
			stopsEarly(w, payloads)
		},
		"many rings": func(w *world) {
			bad := unsigned(w)
			for i := range 8 {
				w.Do(w.Join(fmt.Sprint("Member ", i), entries.Producer), w.Create())
			}
			stopsEarly(w, slices.Insert(w.history(), 7, bad))
		},
	}.run(t, entries.Triptych)
}
