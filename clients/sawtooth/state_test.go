package sawtooth

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
)

// The stand-in fails the test if two reads overlap.
func TestAllLedgersOfAProcessReadOneAtATime(t *testing.T) {
	v, records, _ := filled(t)
	var all sync.WaitGroup
	for _, url := range []string{v.URL(), v.URL() + "/", strings.Replace(v.URL(), "//", "//user:secret@", 1)} {
		reader, lister := take(t, url), take(t, url)
		all.Go(func() {
			if _, err := reader.Read(t.Context(), slices.Repeat([]entries.Address{records[0].Address}, 16)...); err != nil {
				t.Error(err)
			}
		})
		all.Go(func() {
			if _, err := collect(lister.Records(t.Context(), []byte{0, 0})); err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
}

func TestSpellingsOfOneNodeShareItsTurn(t *testing.T) {
	at := func(raw string) *turn {
		u, _ := url.Parse(raw)
		return turnAt(u)
	}
	if at("https://Node.test") != at("https://node.test:443/api") || at("http://localhost:8008") != at("http://127.0.0.1:8008") ||
		at("http://node.test") == at("https://node.test") || at("http://a.test") == at("http://b.test") {
		t.Error("a turn is not that of a host and port")
	}
}

func TestReadThatWasGivenUpKeepsItsTurn(t *testing.T) {
	for _, cancelled := range []bool{true, false} {
		v, records, _ := filled(t)
		l := open(t, v.URL())
		s, err := l.Snapshot(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		answer, first := make(chan bool), atomic.Bool{}
		v.Set(sawtoothtest.Options{WhileReading: func() {
			if !first.Swap(true) {
				if cancelled {
					cancel()
				}
				<-answer
			}
		}})
		l.timing.request = 300 * time.Millisecond
		_, gaveUp := s.Read(ctx, records[0].Address)
		_, behind := s.Read(t.Context(), records[0].Address)
		close(answer)
		if gaveUp == nil {
			t.Error("the first read was not given up")
		}
		expectError(t, behind, "no answer")
		if _, err := take(t, v.URL()).Read(t.Context(), records[0].Address); err != nil {
			t.Errorf("once it is answered: %v", err)
		}
	}
}

func TestReadOutwaitsAListingThatIsInTime(t *testing.T) {
	turn := turnAt(&url.URL{Host: t.Name()})
	if err := turn.take(t.Context(), time.Hour, time.Hour); err != nil {
		t.Fatal(err)
	}
	time.AfterFunc(20*time.Millisecond, turn.release)
	if err := turn.take(t.Context(), time.Microsecond, 0); err != nil {
		t.Fatal(err)
	}
	turn.release()
}

func TestAnswerFromAnotherReadersBlockIsNotBelieved(t *testing.T) {
	v, asset, recall := sawtoothtest.New(t), entries.Address{7, 1}, entries.Address{7, 2}
	v.Append(map[string][]byte{wire.Prefix(asset[:]): []byte("fine")})
	v.Append(map[string][]byte{wire.Prefix(asset[:]): []byte("stolen"), wire.Prefix(recall[:]): []byte("recalled")})
	s := take(t, v.URL())
	for address, want := range map[entries.Address]string{asset: "stolen", recall: "recalled"} {
		for _, fault := range []sawtoothtest.Fault{sawtoothtest.StaleValue, sawtoothtest.StaleListing} {
			v.Inject(fault)
			if got, err := s.Read(t.Context(), address); err != nil || string(got[0]) != want {
				t.Errorf("fault %d: read %q, want %q: %v", fault, got, want, err)
			}
		}
	}
	v.Inject(sawtoothtest.StaleListing)
	if got, err := collect(s.Records(t.Context(), []byte{7})); err != nil || len(got) != 2 {
		t.Errorf("listed %v: %v", got, err)
	}
	v.Inject(slices.Repeat([]sawtoothtest.Fault{sawtoothtest.StaleValue}, 100)...)
	_, err := s.Read(t.Context(), recall)
	expectError(t, err, "different answers", "one request at a time")
}

func TestStateReadsKeepKnockingAtABusyGatewayButNotForEver(t *testing.T) {
	v, records, _ := filled(t)
	var busy atomic.Int32
	l := open(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if busy.Add(-1) >= 0 {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		v.Handler().ServeHTTP(w, r)
	}))
	l.timing.maxKnock = time.Millisecond
	s, err := l.Snapshot(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	busy.Store(50)
	if _, err := s.Read(t.Context(), records[0].Address); err != nil {
		t.Error(err)
	}
	busy.Store(50)
	l.timing.queue = 0
	_, err = s.Read(t.Context(), records[0].Address)
	expectError(t, err, "503")
}

func TestSnapshotsOfOneBlockShareAValueAndLaterOnesDoNot(t *testing.T) {
	v, recall := sawtoothtest.New(t), entries.Address{7}
	var reads atomic.Int32
	v.Set(sawtoothtest.Options{WhileReading: func() { reads.Add(1) }})
	l := open(t, v.URL())
	l.timing.keep = time.Hour
	for i, want := range []string{"", "", "recalled", "recalled", "recalled"} {
		if i == 2 {
			v.Append(map[string][]byte{wire.Prefix(recall[:]): []byte(want)})
		}
		s, err := l.Snapshot(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		got, err := s.Read(t.Context(), recall)
		if err != nil || string(got[0]) != want {
			t.Fatalf("read %d: %q, %v", i, got, err)
		}
		clear(got[0])
	}
	if n := reads.Load(); n != 4 {
		t.Errorf("one value at two blocks took %d requests", n)
	}
}
