package nodeclient_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

const (
	wrongRoot = "not those that the header commits to"
	leftOut   = "leaves out records"
	falseVote = "a vote that the approved validators did not give"
)

// rerooted returns a state whose header is made to fit its tree.
func rerooted(state nodeserver.State) nodeserver.State {
	state.Seal.Root = state.Tree.Root()
	return state
}

// unstolen marks the product stolen, and returns the state with that undone.
func unstolen(s *scene) nodeserver.State {
	clean := entries.Record{Address: s.product, Value: s.Ledger.State[s.product]}
	s.Do(nil, s.Flag(s.product, entries.MarkedStolen))
	s.relay()
	state := s.chain.State()
	state.Tree = fuzztest.Must(state.Tree.Put(clean))
	return state
}

// invented gives the scene a label that was never published, and returns a state
// that has it.
func invented(s *scene) nodeserver.State {
	fake, fork := testnet.Product("fake"), s.chain.Fork()
	fuzztest.Check(fork.Submit(context.Background(), s.Trade(s.acme, s.Build(s.acme, fake)).Encode()))
	s.label = fake.Label
	return nodeserver.State{Seal: s.chain.State().Seal, Tree: fork.State().Tree}
}

// forked recalls the product, and returns a fork that has not, and is ahead.
func forked(s *scene, meanwhile func()) *nodetest.Chain {
	fork := s.chain.Fork()
	meanwhile()
	s.recall()
	for fork.State().Seal.Height <= s.chain.State().Seal.Height {
		fork.Tick()
	}
	return fork
}

// withVotes returns a node whose fork only this many validators signed.
func withVotes(s *scene, votes int) *nodetest.Node {
	n := forked(s, func() {}).Node()
	n.Lie(func(a *nodeapi.Answer) { clear(a.Seal.Votes[votes:]) })
	return n
}

// usurped returns a node of a fork whose one validator is the attacker's.
func usurped(s *scene, approve func(chain.Roster) chain.Approved) *nodetest.Node {
	fork, roster := forked(s, func() {}), s.chain.Roster()
	own, key := nodetest.NewValidator("attacker")
	roster.Number, roster.Validators = roster.Number+1, []chain.Validator{own}
	fork.Learn(key)
	fork.Forge(chain.Record(chain.SeatsAddress(), &chain.Seats{Now: approve(roster)}))
	return fork.Node()
}

func reseat(s *scene) { fuzztest.Check(s.chain.Submit(context.Background(), s.without())) }

// Each liar tries to turn the true verdict into another.
var liars = []struct {
	name   string
	truth  origin.Verdict
	reason string
	start  func(*scene) *nodetest.Node
}{
	{"a changed record", origin.Flagged, wrongRoot, func(s *scene) *nodetest.Node { return s.showing(unstolen(s)) }},
	{"a changed record and header", origin.Flagged, falseVote, func(s *scene) *nodetest.Node { return s.showing(rerooted(unstolen(s))) }},
	{"a hidden recall", origin.Flagged, leftOut, func(s *scene) *nodetest.Node {
		s.recall()
		return s.hiding(s.root.Recalls())
	}},
	{"a hidden batch", origin.Verified, leftOut, func(s *scene) *nodetest.Node { return s.hiding(s.root) }},
	{"a hidden history", origin.Verified, leftOut, func(s *scene) *nodetest.Node { return s.hiding(s.product.Events(0)) }},
	{"a recall shown as absent", origin.Flagged, wrongRoot, func(s *scene) *nodetest.Node {
		s.recall()
		return s.showing(s.dropping(s.root.Recalls()))
	}},
	{"an invented record", origin.Failed, wrongRoot, func(s *scene) *nodetest.Node { return s.showing(invented(s)) }},
	{"an invented record and header", origin.Failed, falseVote, func(s *scene) *nodetest.Node { return s.showing(rerooted(invented(s))) }},
	{"the producer hidden in the list", origin.Verified, leftOut, func(s *scene) *nodetest.Node { return s.hiding(s.ID.Member("Acme")) }},
	{"another member hidden in the list", origin.Verified, leftOut, func(s *scene) *nodetest.Node {
		s.Join("Bystander", entries.Producer)
		s.relay()
		return s.hiding(s.ID.Member("Bystander"))
	}},
	{"the producer dropped from the list", origin.Verified, wrongRoot, func(s *scene) *nodetest.Node {
		return s.showing(s.dropping(s.ID.Member("Acme")))
	}},
	{"a state past the greatest age", origin.Flagged, "too old", func(s *scene) *nodetest.Node {
		n := s.chain.Node()
		n.Freeze()
		s.elapsed.Add(int64(chain.DefaultMaxAge + time.Second))
		s.recall()
		return n
	}},
	{"a state older than one seen", origin.Flagged, "older than one already seen", func(s *scene) *nodetest.Node {
		n := s.chain.Node()
		n.Freeze()
		s.recall()
		s.look()
		return n
	}},
	{"an old state with a new time", origin.Flagged, falseVote, func(s *scene) *nodetest.Node {
		old := s.chain.State()
		s.elapsed.Add(int64(time.Hour))
		s.recall()
		old.Seal.Time = chain.At(s.now())
		return s.showing(old)
	}},
	{"two votes of four", origin.Flagged, "only 2 of 4", func(s *scene) *nodetest.Node { return withVotes(s, 2) }},
	{"exactly two thirds", origin.Flagged, "only 2 of 3", func(s *scene) *nodetest.Node {
		reseat(s)
		return withVotes(s, 2)
	}},
	{"one vote given four times", origin.Flagged, falseVote, func(s *scene) *nodetest.Node {
		n := forked(s, func() {}).Node()
		n.Lie(func(a *nodeapi.Answer) { a.Seal.Votes = slices.Repeat(a.Seal.Votes[:1], 4) })
		return n
	}},
	{"validators with too few approvals", origin.Flagged, "lack the approval", func(s *scene) *nodetest.Node {
		return usurped(s, func(r chain.Roster) chain.Approved {
			a := nodetest.Approve(s.Network, r)
			a.Approvals = a.Approvals[:1]
			return a
		})
	}},
	{"validators with the approvals of others", origin.Flagged, "lack the approval", func(s *scene) *nodetest.Node {
		return usurped(s, func(r chain.Roster) chain.Approved {
			return chain.Approved{Roster: r, Approvals: nodetest.Approve(s.Network, s.chain.Roster()).Approvals}
		})
	}},
	{"validators seen to be removed", origin.Flagged, "have been replaced", func(s *scene) *nodetest.Node {
		fork := forked(s, func() { reseat(s) })
		s.look()
		return fork.Node()
	}},
	{"the same genesis on a stranger's chain", origin.Flagged, "lack the approval", func(s *scene) *nodetest.Node {
		return usurped(s, func(r chain.Roster) chain.Approved {
			r.Chain, r.Number = entries.Hash{1}, 0
			return nodetest.Approve(testnet.New(2, entries.LSAG), r)
		})
	}},
	{"the same genesis on a second approved chain", origin.Flagged, "another chain", func(s *scene) *nodetest.Node {
		other := s.found()
		s.recall()
		s.look()
		other.Tick()
		return other.Node()
	}},
	{"the same validators' votes on another chain", origin.Flagged, falseVote, func(s *scene) *nodetest.Node {
		fork, roster := forked(s, func() {}), s.chain.Roster()
		tree := fork.State().Tree
		fork.Network[0]++ // the name that they sign
		fork.Forge()
		if fork.State().Tree.Root() != tree.Root() || fork.Roster().Chain != roster.Chain {
			panic("only the votes should differ")
		}
		return s.showing(fork.State())
	}},
	{"another network", origin.Verified, "does not hold the network", func(s *scene) *nodetest.Node {
		return nodetest.New(s.t, testnet.New(2, entries.LSAG)).Node()
	}},
	{"posing as Sawtooth", origin.Flagged, "does not answer as a spoq node", func(s *scene) *nodetest.Node {
		s.recall()
		return s.hooked(func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
			if !strings.HasPrefix(r.URL.Path, "/v1/") {
				s.t.Errorf("the client fell back to %s", r.URL.Path)
			}
			_, _ = io.WriteString(w, `{"data": [], "head": "00", "link": "/state"}`)
		})
	}},
}

func TestADishonestNodeGivesNoWrongVerdict(t *testing.T) {
	for _, liar := range liars {
		t.Run(liar.name, func(t *testing.T) {
			s := newScene(t)
			node := liar.start(s)
			alone := s.verify(s.client(node))
			if alone.Verdict != origin.Unknown || !strings.Contains(alone.Reason, node.URL+": ") || !strings.Contains(alone.Reason, liar.reason) {
				t.Errorf("alone: %s (%s), want unknown (%s)", alone.Verdict, alone.Reason, liar.reason)
			}

			asked := node.Requests()
			got, want := s.verify(s.client(node, s.chain.Node())), s.Verify(s.label, origin.Options{})
			if got.Verdict != liar.truth || !reflect.DeepEqual(got.Flags, want.Flags) || !reflect.DeepEqual(got.Trail, want.Trail) {
				t.Errorf("before an honest node: %s (%s), want %s", got.Verdict, got.Reason, liar.truth)
			}
			if node.Requests() == asked {
				t.Error("the liar was not asked")
			}
		})
	}
}

// This is the limit that the threat model states, and it shows that the forks
// above would pass but for the checkpoint.
func TestFormerValidatorsFoolAClientThatNeverSawThemLeave(t *testing.T) {
	s := newScene(t)
	fork := forked(s, func() { reseat(s) })
	if got := s.verify(s.client(fork.Node())); got.Verdict != origin.Verified {
		t.Errorf("got %s: %s", got.Verdict, got.Reason)
	}
}

func TestACheckedHeaderVouchesForNoOtherRecords(t *testing.T) {
	s := newScene(t)
	forged, node := unstolen(s), s.chain.Node()
	c := s.client(node)
	if got := s.verify(c); got.Verdict != origin.Flagged {
		t.Fatalf("got %s: %s", got.Verdict, got.Reason)
	}
	for _, state := range []nodeserver.State{forged, rerooted(forged)} {
		node.Intercept(nodetest.Edit(nodeapi.ReadPath, func(q *nodeapi.Query, a *nodeapi.Answer) {
			a.Seal, a.Proof = state.Seal, fuzztest.Must(nodeapi.Prove(t.Context(), s.ID, state.Tree, q))
		}))
		if got := s.verify(c); got.Verdict != origin.Unknown {
			t.Errorf("got %s", got.Verdict)
		}
	}
}

func TestADoctoredHistoryIsNoHistory(t *testing.T) {
	s := newScene(t)
	for name, doctor := range map[string]func([][]byte) [][]byte{
		"changed":   func(p [][]byte) [][]byte { p[2][9]++; return p },
		"dropped":   func(p [][]byte) [][]byte { return slices.Delete(p, 2, 3) },
		"cut short": func(p [][]byte) [][]byte { return p[:len(p)-1] },
		"empty":     func([][]byte) [][]byte { return nil },
		"swapped":   func(p [][]byte) [][]byte { p[1], p[2] = p[2], p[1]; return p },
		"extended":  func(p [][]byte) [][]byte { return append(p, p[1]) },
	} {
		t.Run(name, func(t *testing.T) {
			liar := s.hooked(nodetest.Edit(nodeapi.PayloadsPath, func(_ *nodeapi.PageQuery, p *[][]byte) { *p = doctor(*p) }))
			got, err := collect(s.client(liar).Open().Payloads(t.Context()))
			if expectError(t, err, "not those that the log commits to"); len(got) > 0 {
				t.Errorf("%d payloads were given before the page was checked", len(got))
			}
			got, err = collect(s.client(liar, s.chain.Node()).Open().Payloads(t.Context()))
			if err != nil || !slices.EqualFunc(got, s.Ledger.Accepted, bytes.Equal) {
				t.Errorf("before an honest node: %d payloads, %v", len(got), err)
			}
		})
	}
}

func TestANodePutsNoWordsBeforeTheUser(t *testing.T) {
	s := newScene(t)
	for _, code := range []int{200, 302, 400, 404, 500} {
		n := s.hooked(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			w.Header().Set("Location", "/elsewhere")
			http.Error(w, "Genuine \x1b[2J", code)
		})
		got := s.verify(s.client(n))
		if got.Verdict != origin.Unknown || strings.Contains(got.Reason, "Genuine") || n.Requests() != 1 {
			t.Errorf("status %d: %s (%s), after %d requests", code, got.Verdict, got.Reason, n.Requests())
		}
	}

	config := s.config()
	config.URLs = []string{"http://user:secret@127.0.0.1"}
	config.Web = httpcall.New(transport(func(*http.Request) (*http.Response, error) {
		return nil, fmt.Errorf("certificate for %s", strings.Repeat("\x1b\u202e\n\xff", 1000))
	}))
	_, err := s.open(config).Open().Head(t.Context())
	if expectError(t, err, "http://127.0.0.1: certificate"); len(err.Error()) > 1000 || strings.Contains(err.Error(), "secret") {
		t.Errorf("the error is too long, or has the password: %v", err)
	}
}

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }
