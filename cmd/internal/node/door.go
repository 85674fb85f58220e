package node

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spoqchain/spoq/cmd/internal/node/statedb"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/tp"
)

const (
	// The door rests between two bundles, so that under load each is worth its
	// gossip. It rests longer after a costly one, since ring signatures are far
	// cheaper together. A payload that comes alone does not wait.
	leastRest, mostRest = 20 * time.Millisecond, 150 * time.Millisecond
	restPerWork         = 4

	// A peer that lags may drop a bundle, and nothing tells the sender.
	resendAfter = 10 * time.Second
	// How long a payload waits for a node that is catching up.
	startGrace = 3 * time.Second
	doorTick   = 100 * time.Millisecond
)

// A pool is CometBFT's mempool.
type pool interface {
	add(bundle []byte) error
	empty() bool
	catchingUp() bool
}

// A door takes the transactions of this node's clients, and tells each its outcome.
type door struct {
	machine *machine.Machine
	state   *statedb.DB
	heads   *heads
	knock   chan struct{}
	sending atomic.Pointer[[]byte]

	mu      sync.Mutex
	waiting map[entries.Hash]*visit
	queue   []*visit // to be judged and sent
}

// A visit is one transaction that somebody waits for.
type visit struct {
	transaction []byte
	hash        entries.Hash
	waiters     int
	queued      bool
	since       time.Time // it was last queued

	done    chan struct{}
	receipt nodeserver.Receipt
	err     error
}

func newDoor(m *machine.Machine, state *statedb.DB, h *heads) *door {
	return &door{machine: m, state: state, heads: h, knock: make(chan struct{}, 1), waiting: map[entries.Hash]*visit{}}
}

// Submit returns once a block has the transaction, or the tip refuses it. One
// that took effect before gets its receipt again.
func (d *door) Submit(ctx context.Context, transaction []byte) (nodeserver.Receipt, error) {
	if len(transaction) > tp.MaxPayload {
		return nodeserver.Receipt{}, &tp.Refusal{Code: tp.CodeLimit, Message: fmt.Sprintf("a payload has at most %d bytes", tp.MaxPayload)}
	}
	v := d.enter(transaction)
	defer d.leave(v)
	select {
	case <-v.done:
		return v.receipt, v.err
	case <-ctx.Done():
		return nodeserver.Receipt{}, ctx.Err()
	}
}

func (d *door) enter(transaction []byte) *visit {
	hash := chain.PayloadHash(transaction)
	d.mu.Lock()
	defer d.mu.Unlock()
	v := d.waiting[hash]
	if v == nil {
		v = &visit{transaction: transaction, hash: hash, done: make(chan struct{})}
		d.waiting[hash] = v
		d.enqueue(v)
	}
	v.waiters++
	return v
}

func (d *door) leave(v *visit) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if v.waiters--; v.waiters == 0 {
		d.finish(v, nodeserver.Receipt{}, context.Canceled)
	}
}

// enqueue and finish need the lock. Enqueue takes nil for nothing.
func (d *door) enqueue(v *visit) {
	if v == nil || v.queued {
		return
	}
	d.queue, v.queued, v.since = append(d.queue, v), true, time.Now()
	d.wake()
}

func (d *door) finish(v *visit, receipt nodeserver.Receipt, err error) {
	if d.waiting[v.hash] == v {
		delete(d.waiting, v.hash)
		v.receipt, v.err, v.transaction = receipt, err, nil
		close(v.done)
	}
}

func (d *door) answer(v *visit, receipt nodeserver.Receipt, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.finish(v, receipt, err)
}

func (d *door) wake() {
	select {
	case d.knock <- struct{}{}:
	default:
	}
}

// settle answers those whose transactions a block took. One that it refused is
// judged again, since it may have come twice, or too early.
func (d *door) settle(height uint64, results []machine.Result) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, result := range results {
		switch v := d.waiting[result.Hash]; {
		case v == nil || result.Refusal != nil:
			d.enqueue(v)
		case result.Place != nil:
			d.finish(v, nodeserver.Receipt{Height: height + 1, Place: *result.Place}, nil)
		default:
			d.finish(v, nodeserver.Receipt{Height: height + 1}, nil)
		}
	}
}

// evicted has the items of a bundle that left the mempool judged again.
func (d *door) evicted(items [][]byte) {
	for _, item := range items {
		hash := chain.PayloadHash(item)
		d.mu.Lock()
		d.enqueue(d.waiting[hash])
		d.mu.Unlock()
	}
}

// isSending reports whether the door has just judged this bundle.
func (d *door) isSending(raw []byte) bool {
	own := d.sending.Load()
	return own != nil && bytes.Equal(*own, raw)
}

// admit sends bundles until ctx ends.
func (d *door) admit(ctx context.Context, p pool) {
	tick := time.NewTicker(doorTick)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-tick.C:
			d.review(p, now)
		case <-d.knock:
		}
		if start := time.Now(); !p.catchingUp() && d.send(p) {
			time.Sleep(min(max(restPerWork*time.Since(start), leastRest), mostRest))
		}
	}
}

// review looks after those who have waited long, and asks for a block if the
// newest header is too old.
func (d *door) review(p pool, now time.Time) {
	behind := p.catchingUp()
	if height, overdue := d.heads.overdue(); overdue && !behind && p.empty() {
		_ = p.add(codec.Encode(bundle{Nonce: height})) // the next tick tries again
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, v := range d.waiting {
		if waited := now.Sub(v.since); behind && waited > startGrace {
			d.finish(v, nodeserver.Receipt{}, nodeserver.ErrBusy)
		} else if waited > resendAfter {
			d.enqueue(v)
		}
	}
	d.queue = slices.DeleteFunc(d.queue, func(v *visit) bool { return d.waiting[v.hash] != v })
}

// take returns as much of the queue as one bundle holds.
func (d *door) take() (visits []*visit, transactions [][]byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for size := 0; len(d.queue) > 0; d.queue = d.queue[1:] {
		v := d.queue[0]
		if d.waiting[v.hash] != v {
			continue
		}
		if size += len(v.transaction); size > tp.MaxPayload || len(visits) == bundleItems {
			d.wake()
			break
		}
		visits, transactions, v.queued = append(visits, v), append(transactions, v.transaction), false
	}
	return visits, transactions
}

// send judges the next transactions together, and bundles those that hold. It
// reports whether any waited.
func (d *door) send(p pool) bool {
	visits, transactions := d.take()
	if len(visits) == 0 {
		return false
	}
	tree := d.state.Tip().Tree
	refusals, err := d.machine.Check(tree, transactions)
	b, sent := bundle{Nonce: rand.Uint64()}, []*visit(nil)
	for i, v := range visits {
		switch {
		case err != nil:
			d.answer(v, nodeserver.Receipt{}, err)
		case refusals[i] != nil:
			receipt, err := d.earlier(tree, transactions[i], v.hash, refusals[i])
			d.answer(v, receipt, err)
		default:
			b.Items, sent = append(b.Items, transactions[i]), append(sent, v)
		}
	}
	if len(sent) > 0 {
		raw := codec.Encode(b)
		d.sending.Store(&raw)
		defer d.sending.Store(nil)
		if p.add(raw) != nil {
			for _, v := range sent {
				d.answer(v, nodeserver.Receipt{}, nodeserver.ErrBusy)
			}
		}
	}
	return true
}

// earlier returns the receipt of a transaction that is refused because it has
// already taken effect, and otherwise the refusal.
func (d *door) earlier(tree merkle.Tree, transaction []byte, hash entries.Hash, refusal *tp.Refusal) (nodeserver.Receipt, error) {
	if change, err := chain.ParseChange(transaction); err == nil {
		seats, err := chain.Get[chain.Seats](tree, chain.SeatsAddress())
		if err != nil {
			return nodeserver.Receipt{}, err
		}
		if seats.Latest().Message(d.machine.Network) != change.Roster.Message(d.machine.Network) {
			return nodeserver.Receipt{}, refusal
		}
		return nodeserver.Receipt{Height: d.heads.showing()}, nil
	}
	place, err := d.state.Place(hash)
	if err != nil {
		return nodeserver.Receipt{}, err
	} else if place == nil {
		return nodeserver.Receipt{}, refusal
	}
	return nodeserver.Receipt{Height: d.heads.showing(), Place: *place}, nil
}
