package sawtooth

import (
	"cmp"
	"context"
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// A turn lets one request at a time read a validator's state. The threads of
// validator 1.2 share a Merkle tree without a lock: two reads at once can crash
// it, or be answered from each other's block.
type turn struct {
	taken chan struct{}
	due   atomic.Pointer[time.Time] // when its holder should have an answer; nil while it changes hands
}

// turns has the whole process's turns, by host and port.
var turns sync.Map

func turnAt(u *url.URL) *turn {
	host, port := strings.ToLower(u.Hostname()), cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	if host == "localhost" || net.ParseIP(host).IsLoopback() {
		host = "localhost"
	}
	t, _ := turns.LoadOrStore(net.JoinHostPort(host, port), &turn{taken: make(chan struct{}, 1)})
	return t.(*turn)
}

// take waits for as long as the requests ahead are answered in time. It looks at
// that each time its patience runs out.
func (t *turn) take(ctx context.Context, patience, need time.Duration) error {
	for ctx.Err() == nil {
		select {
		case t.taken <- struct{}{}:
			t.due.Store(new(time.Now().Add(need)))
			return nil
		case <-ctx.Done():
		case now := <-time.After(patience):
			if due := t.due.Load(); due != nil && now.After(*due) {
				return silence(patience)
			}
		}
	}
	return context.Cause(ctx)
}

func (t *turn) release() {
	t.due.Store(nil)
	<-t.taken
}

// fetchInTurn is fetch for the state. A validator works on whether or not anyone
// waits, so a request that its caller gives up stays open and keeps the turn, until
// it is answered or the REST API would give up too.
func (n *node) fetchInTurn(ctx context.Context, r request) ([]byte, error) {
	if err := n.turn.take(ctx, n.timing.request, r.timeout); err != nil {
		return nil, err
	}
	var (
		body []byte
		err  error
	)
	done, open := make(chan struct{}), r
	open.timeout = n.timing.listing
	go func() {
		defer close(done)
		defer n.turn.release()
		body, err = n.fetch(context.WithoutCancel(ctx), open)
	}()
	select {
	case <-done:
		return body, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case <-time.After(r.timeout):
		return nil, silence(r.timeout)
	}
}
