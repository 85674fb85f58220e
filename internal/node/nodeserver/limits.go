package nodeserver

import (
	"cmp"
	"math"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/spoqchain/spoq/internal/node/nodeapi"
)

// Limits bound what one client may ask: an IPv4 address, or an IPv6 /64.
type Limits struct {
	// Reads and Submits are requests a second. A request counts once more for
	// each 64 KiB that it moves. Zero stands for the default, and a negative
	// number for no limit.
	Reads, Submits float64
	// ClientHeader, if set, is the header to which a proxy in front of the node
	// appends the client's address, such as X-Forwarded-For. Without such a proxy
	// it would let clients choose their own address.
	ClientHeader string
}

// The rates of [Limits] that are left at zero.
const (
	DefaultReads   = 200
	DefaultSubmits = 100
)

const (
	burstSeconds = 5
	bytesPerTurn = 64 << 10

	// Room is memory for requests in progress: their bodies and their answers.
	requestRoom = 16 << 10 // the least that one takes
	clientRoom  = 32 << 20
	serverRoom  = 128 << 20

	maxClients = 1 << 14 // in each of the two generations
)

// A kind says which of a client's rates a request counts against.
type kind int

const (
	reading kind = iota
	submitting
)

// An account is what one client has used.
type account struct {
	rates [2]*rate.Limiter // by kind
	room  *semaphore.Weighted
}

// accounts remembers the clients that were seen last. To forget one only gives
// it a new allowance.
type accounts struct {
	Limits
	room *semaphore.Weighted

	mu            sync.Mutex
	recent, older map[netip.Prefix]*account
}

func newAccounts(limits Limits) *accounts {
	limits.Reads, limits.Submits = cmp.Or(limits.Reads, DefaultReads), cmp.Or(limits.Submits, DefaultSubmits)
	return &accounts{Limits: limits, room: semaphore.NewWeighted(serverRoom), recent: map[netip.Prefix]*account{}}
}

func newRate(perSecond float64) *rate.Limiter {
	if perSecond < 0 {
		return rate.NewLimiter(rate.Inf, 0)
	}
	return rate.NewLimiter(rate.Limit(perSecond), int(math.Ceil(min(burstSeconds*perSecond, math.MaxInt32))))
}

// client names a request's sender. All whose address is unreadable are one.
func (a *accounts) client(r *http.Request) netip.Prefix {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	address := peer.Addr()
	if lines := r.Header.Values(a.ClientHeader); len(lines) > 0 {
		// Only the last item is the proxy's own word.
		line := lines[len(lines)-1]
		if named, err := netip.ParseAddr(strings.TrimSpace(line[strings.LastIndexByte(line, ',')+1:])); err == nil {
			address = named
		}
	}
	address = address.Unmap()
	prefix, _ := address.Prefix(min(address.BitLen(), 64))
	return prefix
}

func (a *accounts) find(client netip.Prefix) *account {
	a.mu.Lock()
	defer a.mu.Unlock()
	if found := a.recent[client]; found != nil {
		return found
	}
	found := a.older[client]
	if found == nil {
		found = &account{[2]*rate.Limiter{newRate(a.Reads), newRate(a.Submits)}, semaphore.NewWeighted(clientRoom)}
	}
	if len(a.recent) == maxClients {
		a.older, a.recent = a.recent, map[netip.Prefix]*account{}
	}
	a.recent[client] = found
	return found
}

// A ticket is one admitted request's claim on its client's rate and on memory.
type ticket struct {
	rate        *rate.Limiter
	own, shared *semaphore.Weighted // own is nil where the rate has no limit
	held        int64
}

// ticketKey finds a request's ticket in its context.
type ticketKey struct{}

// admit returns a ticket that the caller releases.
func (a *accounts) admit(r *http.Request, k kind, now time.Time) (*ticket, error) {
	account := a.find(a.client(r))
	t := &ticket{rate: account.rates[k], shared: a.room}
	if t.rate.Limit() != rate.Inf {
		t.own = account.room
	}
	if !t.rate.AllowN(now, 1) {
		seconds := (1 - t.rate.TokensAt(now)) / float64(t.rate.Limit())
		return nil, limited(math.Ceil(min(max(seconds, 1), 3600)))
	}
	return t, t.hold(requestRoom, now)
}

// hold claims memory for some bytes, and charges for them. The client may run
// into debt, which its next request waits out.
func (t *ticket) hold(size int64, now time.Time) error {
	if t.own != nil {
		t.rate.ReserveN(now, min(int(size/bytesPerTurn), t.rate.Burst()))
		if !t.own.TryAcquire(size) {
			return limited(1)
		}
	}
	if !t.shared.TryAcquire(size) {
		if t.own != nil {
			t.own.Release(size)
		}
		return ErrBusy
	}
	t.held += size
	return nil
}

func (t *ticket) release() {
	t.shared.Release(t.held)
	if t.own != nil {
		t.own.Release(t.held)
	}
}

// limited is the error for a client that must wait this many seconds.
type limited int

func (limited) Error() string { return nodeapi.ErrLimited.Error() }
func (limited) Unwrap() error { return nodeapi.ErrLimited }
