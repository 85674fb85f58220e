package nodeclient_test

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// claiming returns a node that reads honestly, but passes on no transaction.
func (s *scene) claiming(outcome *nodeapi.Outcome) *nodetest.Node {
	return s.hooked(func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
		if r.URL.Path == nodeapi.SubmitPath {
			_, _ = w.Write(codec.Encode(outcome))
		} else {
			honest.ServeHTTP(w, r)
		}
	})
}

// receipt returns what a node of a fork says to a transaction.
func (s *scene) receipt(fork *nodetest.Chain, transaction []byte) *nodeapi.Outcome {
	w, body := httptest.NewRecorder(), bytes.NewReader(codec.Encode(nodeapi.Submission{Transaction: transaction}))
	nodeserver.New(nodeserver.Config{Network: s.ID, Backend: fork.Backend()}).ServeHTTP(w, httptest.NewRequest(http.MethodPost, nodeapi.SubmitPath, body))
	return fuzztest.Must(codec.Decode[nodeapi.Outcome](w.Body.Bytes()))
}

func (s *scene) answer(ranges ...merkle.Range) *nodeapi.Answer {
	state := s.chain.State()
	return &nodeapi.Answer{Seal: state.Seal, Proof: fuzztest.Must(nodeapi.Prove(context.Background(), s.ID, state.Tree, &nodeapi.Query{Ranges: ranges}))}
}

func TestSubmitGivesWhatTheRulesDo(t *testing.T) {
	s := newScene(t)
	node := s.chain.Node()
	c, sale, rival := s.client(node), s.transfer(), s.transfer()
	unsigned := s.Trade(nil, s.Log(s.root))
	unsigned.Signatures[0][0]++
	for _, step := range []struct {
		name     string
		payload  []byte
		code     tp.Code
		requests int
	}{
		{"a sale", sale, "", 1},
		{"the same again", sale, tp.CodeSequence, 2},
		{"a rival", rival, tp.CodeSequence, 2},
		{"a false signature", unsigned.Encode(), tp.CodeSignature, 2},
		{"by an outsider", s.Trade(s.Outsider("Thief", entries.Producer), s.Create()).Encode(), tp.CodeRingSignature, 2},
		{"by a member", s.Trade(s.acme, s.Create()).Encode(), "", 1},
		{"the genesis again", s.Ledger.Accepted[0], tp.CodeExists, 2},
		{"nothing", nil, tp.CodeMalformed, 0},
		{"too large", make([]byte, tp.MaxPayload+1), tp.CodeLimit, 0},
	} {
		before := node.Requests()
		got, want := c.Submit(t.Context(), step.payload), s.Ledger.Submit(t.Context(), step.payload)
		if testnet.Code(got) != step.code || !reflect.DeepEqual(got, want) || node.Requests()-before != step.requests {
			t.Errorf("%s: %v after %d requests, want %v", step.name, got, node.Requests()-before, want)
		}
	}
	node.Close()
	if err := c.Submit(t.Context(), testnet.New(2, entries.LSAG).Ledger.Accepted[0]); testnet.Code(err) != tp.CodeNetwork {
		t.Errorf("for another network: %v", err)
	}
	if err := c.Submit(t.Context(), []byte{0xff, 1}); testnet.Code(err) != tp.CodeMalformed {
		t.Errorf("an unreadable change of validators: %v", err)
	}
	expectError(t, c.Submit(t.Context(), s.transfer()), node.URL)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := c.Submit(ctx, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestSubmitChangesValidators(t *testing.T) {
	s := newScene(t)
	c, change := s.client(s.chain.Node()), s.without()
	if err := c.Submit(t.Context(), change); err != nil || c.Checkpoint().Number != 1 {
		t.Errorf("got %v", err)
	}
	if err := c.Submit(t.Context(), change); testnet.Code(err) != tp.CodeApproval {
		t.Errorf("again: %v", err)
	}
}

func TestReadsSeeTheWrite(t *testing.T) {
	s := newScene(t)
	lagging := s.chain.Node()
	lagging.Freeze()
	writer := s.chain.Node()
	c, sale := s.client(lagging, writer), s.transfer()
	fuzztest.Check(c.Submit(t.Context(), sale))
	writer.Close()
	if _, err := c.Open().Read(t.Context(), s.product); !errors.Is(err, chain.ErrBehind) {
		t.Errorf("a node from before the write was believed: %v", err)
	}
}

func TestSubmitBelievesNeitherDoneNorRefused(t *testing.T) {
	const notProved, notRefused = "does not prove that", "the rules accept it"
	for _, lie := range []struct {
		name, reason string
		outcome      func(s *scene, transaction []byte) *nodeapi.Outcome
	}{
		{"refused", notRefused, func(*scene, []byte) *nodeapi.Outcome { return new(nodeapi.Outcome) }},
		{"done, with no page", notProved, func(s *scene, _ []byte) *nodeapi.Outcome { return &nodeapi.Outcome{Answer: s.answer()} }},
		{"done, with a page that lacks it", notProved, func(s *scene, _ []byte) *nodeapi.Outcome {
			return &nodeapi.Outcome{Answer: s.answer(merkle.One(chain.PageAddress(0)))}
		}},
		{"done, with another's receipt", notProved, func(s *scene, _ []byte) *nodeapi.Outcome {
			return s.receipt(s.chain, s.Trade(nil, s.Log(s.root)).Encode())
		}},
		{"done, in a block that too few signed", "only 1 of", func(s *scene, transaction []byte) *nodeapi.Outcome {
			outcome := s.receipt(s.chain.Fork(), transaction)
			clear(outcome.Answer.Seal.Votes[1:])
			return outcome
		}},
	} {
		for kind, build := range map[string]func(*scene) []byte{"a payload": (*scene).transfer, "a change": (*scene).without} {
			t.Run(kind+" "+lie.name, func(t *testing.T) {
				s := newScene(t)
				transaction := build(s)
				liar := s.claiming(lie.outcome(s, transaction))
				expectError(t, s.client(liar).Submit(t.Context(), transaction), liar.URL, lie.reason)
				if err := s.client(liar, s.chain.Node()).Submit(t.Context(), transaction); err != nil {
					t.Errorf("before an honest node: %v", err)
				}
				if s.chain.Submit(t.Context(), transaction) == nil {
					t.Error("it had not taken effect")
				}
			})
		}
	}
}

func TestARefusalCannotRestOnAStateFromBeforeTheClients(t *testing.T) {
	s := newScene(t)
	liar := s.claiming(new(nodeapi.Outcome))
	liar.Freeze()
	s.Do(nil, s.Transfer(s.product))
	s.relay()
	s.look()
	expectError(t, s.client(liar).Submit(t.Context(), s.transfer()), "older than one already seen")
}

func TestAnOldStateCannotKeepATrueRefusalOpen(t *testing.T) {
	s := newScene(t)
	liar, late := s.claiming(new(nodeapi.Outcome)), s.transfer()
	liar.Freeze()
	s.Do(nil, s.Transfer(s.product))
	s.relay()
	if err := s.client(liar, s.chain.Node()).Submit(t.Context(), late); testnet.Code(err) != tp.CodeSequence {
		t.Errorf("got %v", err)
	}
}

func TestAPassingRefusalIsTriedAgain(t *testing.T) {
	s := newScene(t)
	var refused atomic.Bool
	node := s.hooked(func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
		if refused.Swap(true) {
			honest.ServeHTTP(w, r)
		} else {
			_, _ = w.Write(codec.Encode(nodeapi.Outcome{}))
		}
	})
	if err := s.client(node).Submit(t.Context(), s.transfer()); err != nil {
		t.Error(err)
	}
}

func TestALostReceiptIsNoRefusal(t *testing.T) {
	s := newScene(t)
	// It passes the transaction on, and dies once the log has gone a page further.
	dying := s.hooked(func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
		honest.ServeHTTP(httptest.NewRecorder(), r)
		for range chain.PagePayloads {
			s.Do(nil, s.Transfer(s.root))
		}
		s.relay()
		w.WriteHeader(http.StatusBadGateway)
	})
	sale, rival := s.transfer(), s.transfer()
	for _, transaction := range [][]byte{sale, s.without()} {
		if err := s.client(dying, s.chain.Node()).Submit(t.Context(), transaction); err != nil {
			t.Errorf("it took effect, but: %v", err)
		}
	}
	failing := s.hooked(status(http.StatusBadGateway))
	if err := s.client(failing, s.chain.Node()).Submit(t.Context(), rival); testnet.Code(err) != tp.CodeSequence {
		t.Errorf("a rival: %v", err)
	}
	inventing := s.hooked(nodetest.Edit(nodeapi.HashesPath, func(_ *nodeapi.PageQuery, hashes *[]entries.Hash) { (*hashes)[0] = chain.PayloadHash(rival) }))
	expectError(t, s.client(failing, inventing).Submit(t.Context(), rival), "not those that the log commits to")

	dead := s.chain.Node()
	dead.Close()
	if err := s.client(dead, s.chain.Node()).Submit(t.Context(), sale); testnet.Code(err) != tp.CodeSequence {
		t.Errorf("again, where the first node got nothing: %v", err)
	}
}

func TestOneOfManyRivalsWins(t *testing.T) {
	s := newScene(t)
	c := s.client(s.chain.Node())
	var all sync.WaitGroup
	var won atomic.Int32
	var sales [][]byte
	for range 8 {
		sales = append(sales, s.transfer())
	}
	for _, sale := range sales {
		all.Go(func() {
			if err := c.Submit(t.Context(), sale); err == nil {
				won.Add(1)
			} else if testnet.Code(err) != tp.CodeSequence {
				t.Error(err)
			}
		})
	}
	if all.Wait(); won.Load() != 1 {
		t.Errorf("%d sales took effect", won.Load())
	}
}

func TestConnectionsAreUsedAgain(t *testing.T) {
	s := newScene(t)
	var peers sync.Map
	c := s.client(s.hooked(func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
		peers.Store(r.RemoteAddr, true)
		if r.Header.Get("Content-Type") != "" || r.Header["Idempotency-Key"] != nil {
			t.Errorf("with the headers %v, a browser would first ask for leave", r.Header)
		}
		honest.ServeHTTP(w, r)
	}))
	const rounds = 20
	for range rounds {
		sale := s.transfer()
		fuzztest.Check(errors.Join(c.Submit(t.Context(), sale), s.Ledger.Submit(t.Context(), sale)))
		s.verify(c)
	}
	connections := 0
	for range peers.Range {
		connections++
	}
	if connections > rounds {
		t.Errorf("%d requests took %d connections", 2*rounds, connections)
	}
}
