package sawtoothtest

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"maps"
	"net/http/httptest"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// Validator is the stand-in, by default for version 1.2. It fails the test if a
// processor or a client does something that would halt a real chain, split it or
// crash its validator.
type Validator struct {
	t       testing.TB
	address string
	rest    *httptest.Server
	overlap sync.Once // reports overlapping reads

	// Set by Start for Kill.
	stop       context.CancelFunc
	goroutines sync.WaitGroup

	mu      sync.Mutex
	changed *sync.Cond
	up      bool
	chain   []block
	refused []batch // which other validators still hold
	faults  []Fault
	options Options
	counts  Counts

	// What a restart loses.
	queue      []batch
	pending    map[string]bool
	invalid    map[string]Verdict
	peers      map[string]*peer // by identity
	processors []*peer          // in the order of their turns
	contexts   map[string]*execution
}

type block struct {
	id      string
	batches []batch
	state   map[string][]byte
}

// Options change how a Validator behaves from the time they are set.
type Options struct {
	// PageSize caps a listing, whatever its limit. Zero means 1,000.
	PageSize int
	// Signer, if set, is the only public key whose batches are taken.
	Signer string
	// Version10 bears parallel reads, takes an answer from a processor that has
	// unregistered, and repeats the requests of one that it has dropped. Validator
	// 1.2 waits for either verdict until it is restarted.
	Version10 bool
	// KeepDead keeps a vanished processor registered, as validator 1.0 does, until
	// it holds work at a time when some peer disconnects.
	KeepDead bool
	// Families, if set, is sawtooth.validator.transaction_families, each as "name
	// version". A transaction of any other is invalid, with no message.
	Families []string
	// Follower says PENDING for a refused batch, as under PBFT all validators but the primary do.
	Follower bool
	// WhileReading, if set, is called in the course of each read of the state.
	WhileReading func()
	// BeforeUnregistering, if set, runs between the arrival of that request and its effect.
	BeforeUnregistering func()
}

// Counts are what a Validator has seen since it was made.
type Counts struct {
	Registrations, Unregistrations int
	InternalErrors                 int
	Requests                       int // sent to processors
	Posts                          int // of batch lists, whatever the answer
}

// Fault is something that goes wrong once.
type Fault int

// The faults.
const (
	EmptyGet     Fault = iota + 1 // a get is answered OK with no entries, as for a discarded context
	EmptySet                      // the same for a set
	SilentGet                     // a get is not answered
	CutAfterSet                   // a set takes effect, and the connection is cut before its reply
	QueueFull                     // a batch list is answered with 429
	LoseBatch                     // a batch list is answered with 202 and dropped
	LoseReply                     // a batch list is taken, and the connection is cut before its reply
	StaleValue                    // a value is read at the block before its head, where another reader has put the tree
	StaleListing                  // the same for a listing
	RivalInDraft                  // a batch is refused for its sequence number, in a block that is then abandoned
)

// New starts a stand-in, which ends with the test.
func New(t testing.TB) *Validator {
	v := &Validator{t: t, address: testenv.Port(t), chain: []block{{id: NewID(), state: map[string][]byte{}}}}
	v.changed = sync.NewCond(&v.mu)
	v.Start()
	v.rest = httptest.NewServer(v.Handler())
	t.Cleanup(func() {
		v.rest.CloseClientConnections() // a read may be waiting for a validator that is down
		v.rest.Close()
		v.Kill()
	})
	return v
}

// NewID returns a random ID of the form that blocks and transactions have.
func NewID() string {
	var id [64]byte
	rand.Read(id[:])
	return hex.EncodeToString(id[:])
}

// URL is the REST API.
func (v *Validator) URL() string { return v.rest.URL }

// Endpoint is where processors connect.
func (v *Validator) Endpoint() string { return "tcp://" + v.address }

// update changes the validator and wakes whoever waits on it.
func (v *Validator) update(change func()) {
	v.mu.Lock()
	defer v.mu.Unlock()
	change()
	v.changed.Broadcast()
}

// Start brings a killed validator back, at the same endpoint.
func (v *Validator) Start() {
	listener := testenv.Listen(v.t, v.address)
	var ctx context.Context
	ctx, v.stop = context.WithCancel(context.Background())
	v.update(func() {
		v.up, v.queue, v.processors = true, nil, nil
		v.pending, v.invalid = map[string]bool{}, map[string]Verdict{}
		v.peers, v.contexts = map[string]*peer{}, map[string]*execution{}
	})
	v.goroutines.Go(func() { v.accept(ctx, listener) })
	v.goroutines.Go(v.publish)
}

// Kill drops every connection, and all that is not in the chain.
func (v *Validator) Kill() {
	v.update(func() { v.up = false })
	v.stop()
	v.goroutines.Wait()
}

// Set replaces the options.
func (v *Validator) Set(options Options) { v.update(func() { v.options = options }) }

func (v *Validator) present() (options Options) {
	v.update(func() { options = v.options })
	return options
}

// Inject arranges for faults to strike in this order, each at its first chance.
func (v *Validator) Inject(faults ...Fault) {
	v.update(func() { v.faults = append(v.faults, faults...) })
}

func (v *Validator) strikes(fault Fault) bool {
	if len(v.faults) == 0 || v.faults[0] != fault {
		return false
	}
	v.faults = v.faults[1:]
	return true
}

// ChangeView has another validator lead. It runs the batches that were refused so
// far, and ChangeView returns when it has.
func (v *Validator) ChangeView() {
	v.update(func() {
		again := v.refused
		v.queue, v.refused = append(v.queue, again...), nil
		v.changed.Broadcast()
		v.wait(func() bool {
			return !slices.ContainsFunc(again, func(b batch) bool {
				return v.status(b.id) != "COMMITTED" && !slices.ContainsFunc(v.refused, func(r batch) bool { return r.id == b.id })
			})
		})
	})
}

// Counts returns the counts so far.
func (v *Validator) Counts() (counts Counts) {
	v.update(func() { counts = v.counts })
	return counts
}

// Transactions returns those in the chain, oldest first.
func (v *Validator) Transactions() (list []Transaction) {
	v.update(func() {
		for _, block := range v.chain {
			for _, batch := range block.batches {
				list = append(list, batch.transactions...)
			}
		}
	})
	return list
}

// Append adds a block that no processor has judged.
func (v *Validator) Append(writes map[string][]byte, transactions ...Transaction) {
	v.update(func() {
		state := maps.Clone(v.head().state)
		maps.Copy(state, writes)
		v.chain = append(v.chain, block{NewID(), []batch{{id: NewID(), transactions: transactions}}, state})
	})
}

func (v *Validator) head() block { return v.chain[len(v.chain)-1] }

// publish makes blocks. Like a real validator it runs each transaction twice:
// to build the block, and to check it.
func (v *Validator) publish() {
	v.mu.Lock()
	defer v.mu.Unlock()
	for v.wait(func() bool { return len(v.queue) > 0 }) {
		queue := v.queue
		v.queue = nil
		valid, state := v.runBatches(queue)
		checked, again := v.runBatches(valid)
		if !v.up {
			return
		}
		if len(checked) != len(valid) || !reflect.DeepEqual(state, again) {
			v.t.Error("the processor judged a block differently the second time")
		}
		if len(valid) > 0 {
			v.chain = append(v.chain, block{NewID(), valid, state})
		}
		v.changed.Broadcast()
	}
}

func (v *Validator) runBatches(batches []batch) (valid []batch, state map[string][]byte) {
	state = v.head().state
	for _, b := range batches {
		next := maps.Clone(state)
		if !slices.ContainsFunc(b.transactions, func(t Transaction) bool {
			verdict := v.judge(t, next)
			if maps.Copy(next, verdict.Writes); !verdict.Valid && v.up {
				v.invalid[b.id], v.refused = verdict, append(v.refused, b)
			}
			return !verdict.Valid
		}) {
			valid, state = append(valid, b), next
		}
	}
	return valid, state
}

func (v *Validator) judge(t Transaction, state map[string][]byte) Verdict {
	switch {
	case v.options.Families != nil && !slices.Contains(v.options.Families, t.Family+" "+t.Version):
		return Verdict{}
	case v.strikes(RivalInDraft):
		return Verdict{Message: "the asset has moved on", Data: []byte("sequence")}
	}
	return v.execute(t, state)
}

// wait, which is called with the lock held, returns true once a condition holds
// and false once the validator is down.
func (v *Validator) wait(holds func() bool) bool {
	for v.up && !holds() {
		v.changed.Wait()
	}
	return v.up
}
