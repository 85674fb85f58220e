package tp_test

import (
	"bytes"
	"maps"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// A world is a network with two members in each role, and a root batch from
// which the product at position 7 has been unpacked.
type world struct {
	*testnet.Network
	t                          *testing.T
	maker, rival, depot, haven *testnet.Member
	root, product              entries.Address
}

func newWorld(t *testing.T, scheme entries.Scheme) *world {
	w := &world{Network: testnet.New(1, scheme), t: t}
	w.maker, w.rival = w.Join("Maker", entries.Producer), w.Join("Rival", entries.Producer)
	w.depot, w.haven = w.Join("Depot", entries.Intermediary), w.Join("Haven", entries.Intermediary)
	w.root = w.Do(w.maker, w.Create())
	w.product = w.Do(w.depot, w.Unpack(w.root, 7))
	return w
}

// scenes are subtests that each start from the same world.
type scenes map[string]func(*world)

func (s scenes) run(t *testing.T, schemes ...entries.Scheme) {
	for _, scheme := range schemes {
		start := newWorld(t, scheme)
		for name, scene := range s {
			t.Run(scheme.String()+"/"+name, func(t *testing.T) { scene(start.fork(t)) })
		}
	}
}

func (w *world) fork(t *testing.T) *world {
	fork := *w
	fork.Network, fork.t = w.Fork(), t
	return &fork
}

// refuses checks that p is refused for this reason, and that it changes nothing.
func (w *world) refuses(p *tp.Payload, code tp.Code, words string) {
	w.t.Helper()
	before := maps.Clone(w.Ledger.State)
	wantRefusal(w.t, w.Submit(p), code, words)
	if !maps.EqualFunc(before, w.Ledger.State, bytes.Equal) {
		w.t.Error("a refused payload changed the state")
	}
}

func (w *world) accepts(p *tp.Payload) {
	w.t.Helper()
	if err := w.Submit(p); err != nil {
		w.t.Fatalf("refused: %v", err)
	}
}

func wantRefusal(t *testing.T, err error, code tp.Code, words string) {
	t.Helper()
	if testnet.Code(err) != code || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want a refusal with the code %q and the words %q", err, code, words)
	}
	if text := err.Error(); !utf8.ValidString(text) || strings.Contains(text, "\n") {
		t.Errorf("the refusal %q is not one line of UTF-8", text)
	}
}

// with returns v after an edit.
func with[T any](v *T, edit func(*T)) *T {
	edit(v)
	return v
}

// resigned replaces the signatures of p's calls.
func resigned(p *tp.Payload, signers ...entries.Signer) *tp.Payload {
	p.Sign(signers...)
	return p
}

func (w *world) owner(asset entries.Address) entries.Signer { return w.Signer(w.Asset(asset).Owner) }

// ownerCalls returns one honest call of each type that an owner makes: on the
// batch where it needs one, else on the product.
func (w *world) ownerCalls(batch, product entries.Address) map[string]tp.Call {
	return map[string]tp.Call{
		"split":    w.Split(batch, testnet.Span(100, 199)),
		"unpack":   w.Unpack(batch, 150),
		"log":      w.Log(product),
		"transfer": w.Transfer(product),
		"flag":     w.Flag(product, entries.MarkedStolen),
		"build-in": w.BuildIn(product, entries.Hash{1}),
	}
}

// honest returns one payload of each type of call. Each would take effect now.
func (w *world) honest() map[string]*tp.Payload {
	counter := w.Counter()
	payloads := map[string]*tp.Payload{
		"found":  testnet.Found(w.Genesis(w.Scheme)),
		"admit":  w.Govern(w.Admit(w.Outsider("New", entries.Producer|entries.Intermediary))),
		"rotate": w.Govern(w.Rotate(w.maker, w.Outsider("Maker", entries.Intermediary))),
		"revoke": w.Govern(w.Revoke(w.depot)),
		"epoch":  w.Govern(&tp.Epoch{Counter: counter}),
		"quota":  w.Govern(&tp.Quota{Counter: counter, Quota: 5}),
		"admins": w.Govern(&tp.Admins{Counter: counter, Council: w.Council(1, 2)}),
		"create": w.Trade(w.maker, w.Create()),
		"recall": w.Trade(nil, w.Recall(w.root, entries.Everything())),
	}
	for name, call := range w.ownerCalls(w.root, w.product) {
		payloads[name] = w.Trade(w.depot, call)
	}
	return payloads
}

// smallOrder is the neutral point of edwards25519. Anyone can sign for it, with
// the signature anyones.
var (
	smallOrder = entries.PublicKey{1}
	anyones    = entries.Signature{1}
)
