// Package sawtooth is the client for a ledger on a Hyperledger Sawtooth network.
// Call [Open] with the REST URLs of one or more nodes; the result is a
// [clients.Ledger].
//
// The client needs no key. A payload authorizes itself, so each one travels
// under a throwaway Sawtooth key, unless the chain admits only known signers and
// a [RelayKey] is given.
//
// Sawtooth's replies carry no proofs: a single node is trusted for what it says,
// and several must all say the same. The part that runs beside a validator is
// package processor.
//
// Validator 1.2 cannot bear parallel reads of its state, so all Ledgers in a
// process take turns at each host and port. Between processes, only a gateway can
// see to that; docs/sawtooth.md has one.
package sawtooth

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

const maxNodes = 16

// Config names the nodes of a network.
type Config struct {
	// URLs are the nodes' REST APIs, such as http://127.0.0.1:8008. Payloads go to
	// the first. Everything is read from all of them, and they must agree.
	URLs []string
	// Network, if set, is the one that will be read. Its members are then listed
	// once for each change of the consortium, and not once for each snapshot.
	Network entries.NetworkID
	// Relay, if set, signs every transaction and batch, and so links them all.
	Relay *RelayKey
	// Transport makes the HTTP requests. Nil means one that honours HTTPS_PROXY and its kin.
	Transport http.RoundTripper
}

// timing holds the waits, so that tests can shorten them.
type timing struct {
	request, listing time.Duration // for one reply
	commit           time.Duration // for a batch's verdict
	settle           time.Duration // for nodes to reach one head, or to commit what explains a refusal
	doubt, perRead   time.Duration // before running the rules on a pending payload; more for each address that it reads
	queue            time.Duration // for a gateway to let a read of the state through
	knock, maxKnock  time.Duration // between tries at that
	keep             time.Duration // for which a value is remembered
	poll, maxPoll    time.Duration // between looks at a batch or a head
	retry, maxRetry  time.Duration // after a failed request
}

var defaultTiming = timing{
	request: 15 * time.Second, listing: 5 * time.Minute, commit: 2 * time.Minute, settle: 10 * time.Second,
	doubt: 2 * time.Second, perRead: 20 * time.Millisecond,
	queue: 2 * time.Minute, knock: 5 * time.Millisecond, maxKnock: 100 * time.Millisecond, keep: 10 * time.Second,
	poll: 40 * time.Millisecond, maxPoll: time.Second, retry: 200 * time.Millisecond, maxRetry: 5 * time.Second,
}

// Ledger is a Sawtooth network. It is safe for concurrent use.
type Ledger struct {
	nodes  []*node
	relay  *RelayKey
	roster *roster
	memo   memo
	client *http.Client
	timing timing
	rules  tp.Processor
}

var _ clients.Ledger = (*Ledger)(nil)

// Open checks the configuration. It contacts no node.
func Open(config Config) (*Ledger, error) {
	if len(config.URLs) == 0 || len(config.URLs) > maxNodes {
		return nil, fmt.Errorf("%d node URLs were given: give 1 to %d", len(config.URLs), maxNodes)
	}
	if config.Relay != nil && config.Relay.key == nil {
		return nil, errors.New("the relay key is unset: make it with ParseRelayKey")
	}
	if config.Transport == nil {
		config.Transport = &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: 16, IdleConnTimeout: 30 * time.Second}
	}
	l := &Ledger{relay: config.Relay, roster: newRoster(config.Network), timing: defaultTiming, client: &http.Client{
		Transport: config.Transport,
		// The configuration alone chooses whom to trust.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	for i, raw := range config.URLs {
		u, err := url.Parse(strings.TrimRight(raw, "/"))
		if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" || strings.ContainsAny(raw, "?#") {
			// The URL is not quoted: it may hold a password.
			return nil, fmt.Errorf("node URL %d is not of the form http[s]://HOST[:PORT][/PATH], such as http://127.0.0.1:8008", i+1)
		}
		n := &node{url: u, client: l.client, timing: &l.timing, maxListing: maxListing, turn: turnAt(u)}
		if slices.ContainsFunc(l.nodes, func(other *node) bool { return other.String() == n.String() }) {
			return nil, fmt.Errorf("node %s is named twice, and cannot vouch for itself: name it once", n)
		}
		l.nodes = append(l.nodes, n)
	}
	return l, nil
}

// Close releases idle connections.
func (l *Ledger) Close() error {
	l.client.CloseIdleConnections()
	return nil
}

// backoff is a series of growing pauses, with jitter so that clients fall out of step.
type backoff struct{ next, max time.Duration }

// sleep takes the next pause and reports whether ctx outlasted it.
func (b *backoff) sleep(ctx context.Context) bool {
	pause := b.next*3/4 + rand.N(b.next/2+1)
	b.next = min(b.next*3/2, b.max)
	select {
	case <-ctx.Done():
	case <-time.After(pause):
	}
	return ctx.Err() == nil
}
