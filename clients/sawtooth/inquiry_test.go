package sawtooth

import (
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func doubting(t *testing.T, url string) *Ledger {
	l := open(t, url)
	l.timing.doubt, l.timing.perRead, l.timing.commit = time.Nanosecond, 0, 20*time.Second
	return l
}

func TestRefusalIsFoundThoughAFollowerSaysPending(t *testing.T) {
	v := runProcessor(t, sawtoothtest.New(t))
	v.Set(sawtoothtest.Options{Follower: true})
	l, list := doubting(t, v.URL()), payloads()
	for i, step := range []struct {
		payload []byte
		want    tp.Code
	}{{list[0], ""}, {list[0], tp.CodeExists}, {list[1], ""}, {list[1], tp.CodeSequence}} {
		if err := l.Submit(t.Context(), step.payload); testnet.Code(err) != step.want || step.want == "" && err != nil {
			t.Fatalf("step %d: %v", i, err)
		}
	}
	v.ChangeView()
	if n := len(v.Transactions()); n != 2 {
		t.Errorf("%d transactions took effect", n)
	}
}

func TestBatchThatCommitsDuringALookIsNotRefusedAsItsOwnReplay(t *testing.T) {
	v := sawtoothtest.New(t)
	commit := sync.OnceFunc(func() {
		runProcessor(t, v)
		sawtoothtest.Await(t, "the block", func() bool { return len(v.Transactions()) > 0 })
	})
	l := doubting(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/blocks" {
			commit()
		}
		v.Handler().ServeHTTP(w, r)
	}))
	if err := l.Submit(t.Context(), payloads()[0]); err != nil {
		t.Error(err)
	}
}

func TestInvalidThatTheStateDoesNotBearOutIsNoRefusal(t *testing.T) {
	v := runProcessor(t, sawtoothtest.New(t))
	list := payloads()
	v.Inject(sawtoothtest.RivalInDraft)
	expectError(t, open(t, v.URL()).Submit(t.Context(), list[0]), "invalid (sequence)", "may still commit")
	if v.ChangeView(); len(v.Transactions()) != 1 {
		t.Fatal("the next leader did not run the batch")
	}

	// If that leader is quick, the same call succeeds.
	v.Inject(sawtoothtest.RivalInDraft)
	var looks atomic.Int32
	l := open(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/blocks" && looks.Add(1) == 2 {
			v.ChangeView()
		}
		v.Handler().ServeHTTP(w, r)
	}))
	l.timing.settle = time.Minute
	if err := l.Submit(t.Context(), list[1]); err != nil {
		t.Error(err)
	}
}
