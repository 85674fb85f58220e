package nodeclient_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// watched returns an honest node, and what it has been asked to read.
func (s *scene) watched() (*nodetest.Node, func() []nodeapi.Query) {
	var mu sync.Mutex
	var queries []nodeapi.Query
	n := s.hooked(nodetest.Edit(nodeapi.ReadPath, func(q *nodeapi.Query, _ *nodeapi.Answer) {
		mu.Lock()
		defer mu.Unlock()
		queries = append(queries, *q)
	}))
	return n, func() []nodeapi.Query {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(queries)
	}
}

// bulk adds records of this size under a prefix, behind the rules' back.
func (s *scene) bulk(prefix []byte, count, size int) {
	if testing.Short() {
		s.t.Skip("it moves megabytes")
	}
	var records []entries.Record
	for range count {
		r := entries.Record{Address: entries.Address(s.Seed()), Value: bytes.Repeat([]byte{7}, size)}
		copy(r.Address[:], prefix)
		records, s.Ledger.State[r.Address] = append(records, r), r.Value
	}
	s.chain.Forge(records...)
}

func TestAVerdictTakesOneRequest(t *testing.T) {
	s := newScene(t)
	s.recall()
	for range entries.EventsPerPage + 1 {
		s.Do(nil, s.Transfer(s.product))
	}
	s.relay()
	if !testing.Short() {
		s.bulk(s.ID.Members(), 4096, 200)
	}
	missing := s.label
	missing.Root[5]++
	for _, label := range []entries.Label{s.label, s.batch.Children[1].Label, missing} {
		node := s.chain.Node()
		s.label = label
		got, want := s.verify(s.client(node)), s.Verify(label, origin.Options{})
		if got.Proven == nil || got.Proven.Height != s.chain.State().Seal.Height {
			t.Errorf("proven: %+v", got.Proven)
		}
		if got.Verdict != want.Verdict || !reflect.DeepEqual(got.Trail, want.Trail) || !reflect.DeepEqual(got.Actions, want.Actions) || node.Requests() != 1 {
			t.Errorf("%s (%s) after %d requests, want %s", got.Verdict, got.Reason, node.Requests(), want.Verdict)
		}
	}
}

func TestPartsFollowInOneRequestAtTheSameHeight(t *testing.T) {
	s := newScene(t)
	machine, parts := testnet.Product("machine"), make([]entries.Part, 3)
	for i := range parts {
		part := testnet.Product(fmt.Sprint("part ", i))
		s.Publish(s.acme, part)
		parts[i] = entries.Part{Label: part.Label, Salt: s.Seed()}
	}
	machine.Edit = func(e *entries.Entry) { e.Product.Parts = parts }
	root := s.Publish(s.acme, machine)
	for _, part := range parts {
		s.Do(nil, s.BuildIn(part.Label.Root, entries.PartMark(part.Salt, root, machine.Label.Position)))
	}
	s.relay()
	s.label = machine.Label
	node, queries := s.watched()
	if got := s.verify(s.client(node)); got.Verdict != origin.Verified || len(got.Parts) != len(parts) {
		t.Fatalf("%s: %s", got.Verdict, got.Reason)
	}
	if q := queries(); len(q) != 2 || q[1].Height != s.chain.State().Seal.Height || q[1].Members || len(q[1].Products) != len(parts) {
		t.Errorf("the queries are %+v", q)
	}
}

func TestARequestNamesNoMemberAndHoldsNoKey(t *testing.T) {
	s := newScene(t)
	s.bulk(s.ID.Members(), 50, 100<<10) // more than one answer holds
	s.look()
	node, queries := s.watched()
	c := s.client(node)
	if got := s.verify(c); got.Verdict != origin.Verified {
		t.Fatalf("%s: %s", got.Verdict, got.Reason)
	}
	afterVerdict := len(queries())
	if afterVerdict < 2 {
		t.Fatal("the list of members was meant to take more than one request")
	}

	// Whichever member is read, the requests are the same.
	var asked [][]nodeapi.Query
	for _, name := range []string{"Acme", "Depot", "Nobody"} {
		before := len(queries())
		values, err := c.Open().Read(t.Context(), s.ID.Member(name))
		if err != nil || !bytes.Equal(values[0], s.Ledger.State[s.ID.Member(name)]) {
			t.Fatalf("%s: %v", name, err)
		}
		if asked = append(asked, queries()[before:]); !reflect.DeepEqual(asked[0], asked[len(asked)-1]) {
			t.Errorf("the requests for %s differ from those for Acme", name)
		}
	}
	acme := s.ID.Member("Acme")
	for _, q := range queries() {
		for _, secret := range [][]byte{s.label.Key[:8], s.label.Locator[:8], acme[16:24]} {
			if bytes.Contains(codec.Encode(q), secret) && (len(q.Ranges) != 1 || q.Ranges[0].Last != merkle.Prefix(s.ID.Members()).Last) {
				t.Errorf("%+v holds %x", q, secret)
			}
		}
		if q.AtLeast != 0 {
			t.Errorf("a node that did not lag was told the height %d", q.AtLeast)
		}
	}
}

func TestRecordsAndPayloadsComeInPages(t *testing.T) {
	s := newScene(t)
	s.bulk([]byte{0x0b}, 30, 100<<10)
	s.bulk(bytes.Repeat([]byte{0xfe}, 32), 1, 2<<20) // alone more than a budget
	for range chain.PagePayloads {
		s.Do(nil, s.Transfer(s.product))
	}
	s.relay()
	node := s.chain.Node()
	snapshot := s.client(node).Open()
	if _, err := snapshot.Head(t.Context()); err != nil {
		t.Fatal(err)
	}
	want := s.Ledger.Clone()
	s.recall() // after the snapshot's moment

	whole := s.product[:]
	for _, prefix := range [][]byte{nil, {0x0b}, s.ID.Members(), {0x77}, {0xfe}, {chain.Prefix}, {chain.Prefix, 0}, whole, append(whole[:32:32], 0)} {
		before := node.Requests()
		got, err := collect(snapshot.Records(t.Context(), prefix))
		if err != nil || !reflect.DeepEqual(got, fuzztest.Must(collect(want.Records(t.Context(), prefix)))) {
			t.Errorf("under %x: %d records, %v", prefix, len(got), err)
		}
		if took := node.Requests() - before; prefix == nil && (took < 3 || took > 6) {
			t.Errorf("5 MiB took %d requests", took)
		}
	}
	got, err := collect(snapshot.Payloads(t.Context()))
	if err != nil || !slices.EqualFunc(got, want.Accepted, bytes.Equal) {
		t.Errorf("%d payloads of %d: %v", len(got), len(want.Accepted), err)
	}
	for _, err := range snapshot.Records(t.Context(), nil) {
		fuzztest.Check(err)
		break
	}
	for _, err := range snapshot.Payloads(t.Context()) {
		fuzztest.Check(err)
		break
	}
}

func TestReadTakesAnyNumberOfAddresses(t *testing.T) {
	s := newScene(t)
	s.bulk([]byte{0x0b}, nodeapi.MaxRanges+50, 2000)
	addresses := []entries.Address{{0xee}, s.root, s.root}
	for address := range s.Ledger.State {
		addresses = append(addresses, address)
	}
	c := s.client(s.chain.Node())
	for range 2 {
		got, err := c.Open().Read(t.Context(), addresses...)
		if err != nil || !reflect.DeepEqual(got, fuzztest.Must(s.Ledger.Read(t.Context(), addresses...))) {
			t.Fatalf("the values differ: %v", err)
		}
		for _, value := range got {
			clear(value) // must not reach the next snapshot
		}
	}
}

func TestANodeCannotDribbleOutAListing(t *testing.T) {
	s := newScene(t)
	stingy := s.hooked(nodetest.Edit(nodeapi.ReadPath, func(q *nodeapi.Query, a *nodeapi.Answer) {
		tree := s.chain.State().Tree
		for record, err := range tree.List(q.Ranges[0]) {
			fuzztest.Check(err)
			q.Ranges[0].Last = record.Address
			break
		}
		a.Proof = fuzztest.Must(nodeapi.Prove(t.Context(), s.ID, tree, q))
	}))
	got, err := collect(s.client(stingy, s.chain.Node()).Open().Records(t.Context(), nil))
	if err != nil || len(got) != len(s.Ledger.State) || stingy.Requests() != 1 {
		t.Errorf("%d records, %d requests: %v", len(got), stingy.Requests(), err)
	}
}

func TestASnapshotMovesOnAtItsHeight(t *testing.T) {
	newest := func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
		q := fuzztest.Must(codec.Decode[nodeapi.Query](fuzztest.Must(io.ReadAll(r.Body))))
		q.Height = 0
		r.Body = io.NopCloser(bytes.NewReader(codec.Encode(q)))
		honest.ServeHTTP(w, r)
	}
	for name, hook := range map[string]nodetest.Hook{"it forgets the height": status(http.StatusGone), "it answers from a later state": newest} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			first, second := s.chain.Node(), s.chain.Node()
			snapshot := s.client(first, second).Open()
			head := fuzztest.Must(snapshot.Head(t.Context()))
			s.recall()
			first.Intercept(hook)
			values, err := snapshot.Read(t.Context(), s.root.Recalls(), s.root)
			if err != nil || values[0] != nil || values[1] == nil || snapshot.Proven() != head || second.Requests() != 1 {
				t.Errorf("got %x, %v", values, err)
			}
		})
	}
}

func TestANodeThatChoosesAForgottenHeightDoesNotChooseAgain(t *testing.T) {
	s := newScene(t)
	first, second := s.chain.Node(), s.hooked(status(http.StatusGone))
	c := s.client(first, second)
	snapshot := c.Open()
	fuzztest.Must(snapshot.Head(t.Context()))
	first.Intercept(status(http.StatusInternalServerError))
	_, err := snapshot.Read(t.Context(), s.root)
	expectError(t, err, first.URL+": it failed with the status 500", second.URL+": it no longer keeps")

	first.Intercept(nil)
	second.Intercept(nil)
	if fuzztest.Must(c.Open().Head(t.Context())); first.Requests() != 2 {
		t.Error("it was asked first again")
	}
}

func TestAForgottenHeightCannotBeatAnHonestNode(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile func(*scene, *nodeclient.Snapshot)
		moves     bool
	}{
		"all that was read is the same": {func(s *scene, _ *nodeclient.Snapshot) { s.recall() }, true},
		"a record has changed": {func(s *scene, _ *nodeclient.Snapshot) {
			s.Do(nil, s.Transfer(s.product))
			s.recall()
		}, false},
		"the header was given out": {func(s *scene, snapshot *nodeclient.Snapshot) {
			snapshot.Proven()
			s.recall()
		}, false},
		"a listing was given out": {func(s *scene, snapshot *nodeclient.Snapshot) {
			fuzztest.Must(collect(snapshot.Records(t.Context(), s.ID.Members())))
			s.recall()
		}, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			first := s.chain.Node()
			forgetful := s.hooked(func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
				body := fuzztest.Must(io.ReadAll(r.Body))
				if r.Body = io.NopCloser(bytes.NewReader(body)); fuzztest.Must(codec.Decode[nodeapi.Query](body)).Height == 0 {
					honest.ServeHTTP(w, r)
				} else {
					w.WriteHeader(http.StatusGone)
				}
			})
			snapshot := s.client(first, forgetful).Open()
			fuzztest.Must(snapshot.Read(t.Context(), s.product))
			c.meanwhile(s, snapshot)
			first.Intercept(status(http.StatusInternalServerError))
			values, err := snapshot.Read(t.Context(), s.root.Recalls(), s.root, s.root.Child(0))
			if !c.moves {
				expectError(t, err, "no longer keeps")
			} else if err != nil || values[0] == nil || snapshot.Proven().Root != s.chain.State().Seal.Root {
				t.Errorf("got %x, %v", values, err)
			}
		})
	}
}

func TestASnapshotProvesWhatItReadAndNoMore(t *testing.T) {
	s := newScene(t)
	c := s.client(s.chain.Node())
	snapshot := c.Open()
	if _, err := snapshot.Prove(); err == nil || snapshot.Proven() != nil || snapshot.Seal().Height != 0 || c.Checkpoint() != nil {
		t.Error("a snapshot that has read nothing proves something")
	}
	fuzztest.Must(snapshot.Read(t.Context(), s.root))
	fuzztest.Must(snapshot.Read(t.Context(), s.product))
	seal, tree := snapshot.Seal(), fuzztest.Must(merkle.Parse(fuzztest.Must(snapshot.Prove(merkle.One(s.product)))))
	if _, err := chain.Check(s.ID, &seal, tree); err != nil {
		t.Error(err)
	}
	if value, err := tree.Get(s.product); err != nil || value == nil {
		t.Errorf("the product: %v", err)
	}
	if _, err := tree.Get(s.root); !errors.Is(err, merkle.ErrPruned) {
		t.Errorf("the root: %v", err)
	}
	if _, err := snapshot.Prove(merkle.Prefix(s.ID.Members())); !errors.Is(err, merkle.ErrPruned) {
		t.Errorf("what was not read: %v", err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := snapshot.Read(ctx, s.root); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled read: %v", err)
	}
}

// A client that knows a header skips its votes, so it must not hand out the
// votes or the proof of a later answer in their place.
func TestASnapshotKeepsTheVotesThatWereChecked(t *testing.T) {
	s := newScene(t)
	node := s.chain.Node()
	c := s.client(node)
	fuzztest.Must(c.Open().Head(t.Context()))
	node.Lie(func(a *nodeapi.Answer) {
		a.Seal.Votes, a.Proof = nil, fuzztest.Must(s.chain.State().Tree.Prove(0))
	})
	snapshot := c.Open()
	fuzztest.Must(snapshot.Head(t.Context()))
	seal := snapshot.Seal()
	if _, err := chain.Check(s.ID, &seal, fuzztest.Must(merkle.Parse(fuzztest.Must(snapshot.Prove())))); err != nil {
		t.Error(err)
	}
}
