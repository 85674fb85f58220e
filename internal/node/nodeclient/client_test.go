package nodeclient_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/origin"
)

func TestNewRefusesABadConfiguration(t *testing.T) {
	for _, address := range []string{"", "127.0.0.1:8760", "ftp://127.0.0.1", "http://", "http://u:secret@127.0.0.1/?a", "http://127.0.0.1/#a", "http://127.0.0.1/\n"} {
		_, err := nodeclient.New(nodeclient.Config{URLs: []string{"http://127.0.0.1", address}})
		if expectError(t, err, "node URL 2 is not of the form"); strings.Contains(err.Error(), "secret") {
			t.Errorf("%v has the password", err)
		}
	}
	one := []string{"http://127.0.0.1"}
	for reason, config := range map[string]nodeclient.Config{"0 node URLs": {}, "129 node URLs": {URLs: slices.Repeat(one, 129)}, "negative": {URLs: one, MaxAge: -1}} {
		_, err := nodeclient.New(config)
		expectError(t, err, reason)
	}
}

func TestProbeTellsANodeFromOtherServers(t *testing.T) {
	s := newScene(t)
	info, err := nodeclient.Probe(t.Context(), s.chain.Node().URL+"/", httpcall.New(nil))
	if err != nil || info.Network != s.ID || info.Height != s.chain.State().Seal.Height || len(info.Running) != 4 {
		t.Errorf("got %+v, %v", info, err)
	}
	dead := s.chain.Node()
	dead.Close()
	for n, other := range map[*nodetest.Node]bool{
		s.hooked(status(http.StatusNotFound)): true,
		s.hooked(status(http.StatusOK)):       true,
		s.hooked(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
			_, _ = w.Write(codec.Encode(nodeapi.Info{Engine: "other"}))
		}): true,
		s.hooked(status(http.StatusBadGateway)): false, // a proxy, whose node is down
		dead:                                    false,
	} {
		if _, err := nodeclient.Probe(t.Context(), n.URL, httpcall.New(nil)); err == nil || errors.Is(err, nodeclient.ErrNotNode) != other {
			t.Errorf("got %v, want another kind of server: %v", err, other)
		}
	}
}

func TestTheGreatestAgeCanBeSet(t *testing.T) {
	s := newScene(t)
	config := s.config(s.chain.Node())
	config.MaxAge = time.Hour
	c := s.open(config)
	for _, step := range []struct {
		elapsed time.Duration
		fresh   bool
	}{{time.Hour, true}, {time.Hour + 1, false}, {-time.Hour, false}} {
		s.elapsed.Store(int64(step.elapsed))
		if _, err := c.Open().Head(t.Context()); (err == nil) != step.fresh {
			t.Errorf("after %v: %v", step.elapsed, err)
		}
	}
}

func TestAClientNeverGoesBack(t *testing.T) {
	s := newScene(t)
	lagging, ahead := s.chain.Node(), s.chain.Node()
	lagging.Freeze()
	s.recall()
	var saved []chain.Checkpoint
	config := s.config(ahead, lagging)
	config.Save = func(c chain.Checkpoint) { saved = append(saved, c) }
	c := s.open(config)
	c.KeepOrder()
	head := fuzztest.Must(c.Open().Head(t.Context()))
	fuzztest.Must(c.Open().Head(t.Context()))
	ahead.Close()
	if _, err := c.Open().Head(t.Context()); !errors.Is(err, chain.ErrBehind) {
		t.Errorf("got %v", err)
	}
	if !slices.Equal(saved, []chain.Checkpoint{head.Checkpoint}) || *c.Checkpoint() != head.Checkpoint {
		t.Errorf("it saved %v, and has %v", saved, c.Checkpoint())
	}
}

func TestANodeThatLagsIsAskedToCatchUp(t *testing.T) {
	s := newScene(t)
	old := s.chain.State()
	s.recall()
	s.look()
	node := s.hooked(nodetest.Edit(nodeapi.ReadPath, func(q *nodeapi.Query, a *nodeapi.Answer) {
		if q.AtLeast != s.remember.Height {
			a.Seal, a.Proof = old.Seal, fuzztest.Must(nodeapi.Prove(t.Context(), s.ID, old.Tree, q))
		}
	}))
	if got := s.verify(s.client(node)); got.Verdict != origin.Flagged || node.Requests() != 2 {
		t.Errorf("%s (%s), after %d requests", got.Verdict, got.Reason, node.Requests())
	}
}

// overtaken returns the outcome of a request whose answer, from a state of the
// caller's choice, is held back until the client has seen the chain's newest.
func overtaken(t *testing.T, s *scene, held nodeserver.State) error {
	arrived, release := make(chan struct{}), make(chan struct{})
	var second atomic.Bool
	c := s.client(s.hooked(nodetest.Edit(nodeapi.ReadPath, func(q *nodeapi.Query, a *nodeapi.Answer) {
		if !second.Swap(true) {
			a.Seal, a.Proof = held.Seal, fuzztest.Must(nodeapi.Prove(t.Context(), s.ID, held.Tree, q))
			close(arrived)
			<-release
		}
	})))
	slow := make(chan error)
	go func() {
		head, err := c.Open().Head(t.Context())
		if err == nil && head.Root != held.Seal.Root {
			t.Error("the held answer was dropped")
		}
		slow <- err
	}()
	<-arrived
	head, err := c.Open().Head(t.Context())
	close(release)
	outcome := <-slow
	if err != nil || *c.Checkpoint() != head.Checkpoint {
		t.Errorf("the checkpoint is not that of the newest state: %v", err)
	}
	return outcome
}

func TestConcurrentRequestsDoNotFailEachOther(t *testing.T) {
	s := newScene(t)
	old := s.chain.State()
	s.recall()
	if err := overtaken(t, s, old); err != nil {
		t.Error(err)
	}
}

func TestASlowAnswerCannotBringBackRemovedValidators(t *testing.T) {
	s := newScene(t)
	fork := forked(s, func() { reseat(s) })
	expectError(t, overtaken(t, s, fork.State()), "have been replaced")
}

func TestCheckpointsAreSavedInOrder(t *testing.T) {
	s := newScene(t)
	var heights []uint64
	config := s.config(s.chain.Node(), s.chain.Node())
	config.Save = func(c chain.Checkpoint) { heights = append(heights, c.Height) }
	c := s.open(config)
	var all sync.WaitGroup
	for range 8 {
		all.Go(func() {
			for range 4 {
				s.chain.Tick()
				if _, err := c.Open().Head(t.Context()); err != nil {
					t.Error(err)
				}
			}
		})
	}
	all.Wait()
	if !slices.IsSorted(heights) || heights[len(heights)-1] != s.chain.State().Seal.Height {
		t.Errorf("saved %v", heights)
	}
}

// A bubble is a client with its real waits, on a clock that jumps, and with
// nodes that are functions.
type bubble struct {
	*scene
	mu    sync.Mutex
	asked []string // hosts
}

type fake func(r *http.Request, honest func() *http.Response) (*http.Response, error)

func inBubble(t *testing.T, limits nodeserver.Limits, nodes []fake, test func(*bubble, *nodeclient.Client)) {
	b := &bubble{scene: newScene(t)}
	synctest.Test(t, func(*testing.T) {
		server := nodeserver.New(nodeserver.Config{Network: b.ID, Backend: b.chain.Backend(), Limits: limits})
		config := b.config()
		for i := range nodes {
			config.URLs = append(config.URLs, "http://"+string(rune('a'+i))+".invalid")
		}
		config.Web = httpcall.New(transport(func(r *http.Request) (*http.Response, error) {
			b.mu.Lock()
			b.asked = append(b.asked, r.URL.Host[:1])
			b.mu.Unlock()
			return nodes[r.URL.Host[0]-'a'](r, func() *http.Response {
				w := httptest.NewRecorder()
				server.ServeHTTP(w, r)
				return w.Result()
			})
		}))
		test(b, fuzztest.Must(nodeclient.New(config)))
		time.Sleep(time.Hour) // for the stragglers
	})
}

func (b *bubble) order() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return strings.Join(b.asked, "")
}

func after(delay time.Duration) fake {
	return func(r *http.Request, honest func() *http.Response) (*http.Response, error) {
		select {
		case <-time.After(delay):
			return honest(), nil
		case <-r.Context().Done():
			return nil, r.Context().Err()
		}
	}
}

var prompt, silent = after(time.Millisecond), after(24 * time.Hour)

// dribbling sends the true answer, a byte each second.
func dribbling(r *http.Request, honest func() *http.Response) (*http.Response, error) {
	response := honest()
	body := response.Body
	response.Body = io.NopCloser(reader(func(p []byte) (int, error) {
		if time.Sleep(time.Second); r.Context().Err() != nil {
			return 0, r.Context().Err()
		}
		return body.Read(p[:1])
	}))
	return response, nil
}

// stringing asks for ever to be asked again.
func stringing(*http.Request, func() *http.Response) (*http.Response, error) {
	return &http.Response{StatusCode: http.StatusServiceUnavailable, Header: http.Header{"Retry-After": {"7"}}, Body: http.NoBody}, nil
}

type reader func([]byte) (int, error)

func (f reader) Read(p []byte) (int, error) { return f(p) }

func TestOneHonestNodeIsEnoughHoweverOthersStall(t *testing.T) {
	inBubble(t, nodeserver.Limits{}, []fake{silent, dribbling, stringing, prompt}, func(b *bubble, c *nodeclient.Client) {
		start := time.Now()
		for range 2 {
			if got := b.verify(c); got.Verdict != origin.Verified {
				t.Errorf("%s: %s", got.Verdict, got.Reason)
			}
		}
		if took := time.Since(start); b.order() != "abcdd" || took > 3*time.Second {
			t.Errorf("it asked %s, in %v", b.order(), took)
		}
	})
	inBubble(t, nodeserver.Limits{}, []fake{silent, stringing, prompt}, func(b *bubble, c *nodeclient.Client) {
		if err := c.Submit(context.Background(), b.transfer()); err != nil || b.order() != "abc" {
			t.Errorf("it asked %s: %v", b.order(), err)
		}
	})
}

func TestANodeCannotStallAtAHeightThatOnlyItKeeps(t *testing.T) {
	atAHeight := func(then fake) fake {
		return func(r *http.Request, honest func() *http.Response) (*http.Response, error) {
			if fuzztest.Must(codec.Decode[nodeapi.Query](fuzztest.Must(io.ReadAll(fuzztest.Must(r.GetBody()))))).Height == 0 {
				return prompt(r, honest)
			}
			return then(r, honest)
		}
	}
	gone := func(*http.Request, func() *http.Response) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusGone, Body: http.NoBody}, nil
	}
	// With time enough the snapshot moves. Without, the next one avoids that node.
	for _, patience := range []time.Duration{5 * time.Second, 2 * time.Second} {
		inBubble(t, nodeserver.Limits{}, []fake{atAHeight(silent), atAHeight(gone)}, func(b *bubble, c *nodeclient.Client) {
			ctx, cancel := context.WithTimeout(context.Background(), patience)
			defer cancel()
			snapshot := c.Open()
			fuzztest.Must(snapshot.Read(ctx, b.product))
			_, err := snapshot.Read(ctx, b.root.Recalls(), b.root, b.root.Child(0))
			if err != nil {
				fuzztest.Must(c.Open().Head(context.Background()))
			}
			if (err == nil) != (patience > 3*time.Second) || b.order() != "aabb" {
				t.Errorf("within %v it asked %s: %v", patience, b.order(), err)
			}
		})
	}
}

func TestASlowHonestNodeIsNotGivenUp(t *testing.T) {
	inBubble(t, nodeserver.Limits{}, []fake{after(20 * time.Second), silent}, func(b *bubble, c *nodeclient.Client) {
		if got := b.verify(c); got.Verdict != origin.Verified {
			t.Errorf("%s: %s", got.Verdict, got.Reason)
		}
	})
}

func TestANodeThatIsJustInTimeLosesItsPlace(t *testing.T) {
	inBubble(t, nodeserver.Limits{}, []fake{after(9 * nodeclient.UntriedCost), prompt}, func(b *bubble, c *nodeclient.Client) {
		for range 3 {
			b.verify(c)
		}
		if b.order() != "abb" {
			t.Errorf("it asked %s", b.order())
		}
	})
}

func TestWithNoNodeLeftTheErrorHasEachReason(t *testing.T) {
	endless := func(*http.Request, func() *http.Response) (*http.Response, error) {
		return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(reader(func(p []byte) (int, error) { return len(p), nil }))}, nil
	}
	var errs [3]error
	inBubble(t, nodeserver.Limits{}, []fake{silent, dribbling, stringing, endless}, func(_ *bubble, c *nodeclient.Client) {
		_, errs[0] = c.Open().Head(context.Background())
		newest := c.Open()
		newest.Newest()
		_, errs[1] = newest.Head(context.Background())
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		_, errs[2] = c.Open().Head(ctx)
	})
	for i, err := range errs {
		expectError(t, err, "a.invalid: it did not answer in time", "b.invalid: it did not answer in time", "c.invalid: it is too busy", "d.invalid: its reply is over the limit")
		if errors.Is(err, context.DeadlineExceeded) != (i == 2) {
			t.Errorf("whose deadline? %v", err)
		}
	}
}

func TestAClientWaitsOutARateLimit(t *testing.T) {
	inBubble(t, nodeserver.Limits{Reads: 0.2}, []fake{prompt}, func(b *bubble, c *nodeclient.Client) {
		for range 2 {
			if got := b.verify(c); got.Verdict != origin.Verified {
				t.Errorf("%s: %s", got.Verdict, got.Reason)
			}
		}
		if b.order() != "aaa" {
			t.Errorf("it asked %s", b.order())
		}
	})
}

func TestNewestTakesTheHighestAnswer(t *testing.T) {
	var delay atomic.Int64
	var tick func()
	lagging := func(_ *http.Request, honest func() *http.Response) (*http.Response, error) {
		defer tick()
		return honest(), nil
	}
	changing := func(r *http.Request, honest func() *http.Response) (*http.Response, error) {
		return after(time.Duration(delay.Load()))(r, honest)
	}
	inBubble(t, nodeserver.Limits{}, []fake{lagging, changing}, func(b *bubble, c *nodeclient.Client) {
		tick = b.chain.Tick
		for i, step := range []struct {
			delay, took time.Duration
			behind      uint64
		}{
			{time.Second / 2, time.Second / 2, 0},
			{time.Hour, time.Second, 1},
			{time.Hour, 0, 1},       // it was late last time
			{time.Second / 2, 0, 1}, // and again, but now it clears its name
			{time.Second / 2, time.Second / 2, 0},
		} {
			delay.Store(int64(step.delay))
			start, snapshot := time.Now(), c.Open()
			snapshot.Newest()
			head := fuzztest.Must(snapshot.Head(context.Background()))
			if behind := b.chain.State().Seal.Height - head.Checkpoint.Height; behind != step.behind || time.Since(start) != step.took {
				t.Errorf("step %d: %d behind, after %v", i, behind, time.Since(start))
			}
			time.Sleep(time.Minute)
		}
	})
}
