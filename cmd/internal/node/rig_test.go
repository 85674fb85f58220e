package node

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

var check = fuzztest.Check

func must[T any](v T, err error) T { return fuzztest.Must(v, err) }

// A network is one with a history that made an asset.
type network struct {
	*testnet.Network
	maker *testnet.Member
	asset entries.Address
}

func newNetwork() *network {
	n := &network{Network: testnet.New(1, entries.Triptych)}
	n.maker = n.Join("maker", entries.Producer)
	n.asset = n.Do(n.maker, n.Create())
	return n
}

// transfer returns a payload that moves the asset, and counts it as done.
func (n *network) transfer() []byte {
	p := n.Trade(nil, n.Transfer(n.asset))
	n.Must(p)
	return p.Encode()
}

func (n *network) admins() (admins []entries.Signer) {
	council := n.Config().Council
	for _, key := range council.Admins[:council.Threshold] {
		admins = append(admins, n.Signer(key))
	}
	return admins
}

func (n *network) founding(cards []nodefile.Card, admins ...entries.Signer) (*nodefile.Founding, []byte) {
	var file bytes.Buffer
	history := nodefile.Payloads(n.Ledger.Accepted)
	founding := must(nodefile.Found(n.ID, cards, history, admins...))
	check(founding.Write(&file, history))
	return founding, file.Bytes()
}

// change returns the approved change from a roster to these validators.
func (n *network) change(from chain.Roster, validators ...chain.Validator) *chain.Approved {
	next := &chain.Approved{Roster: from}
	next.Roster.Number, next.Roster.Validators = from.Number+1, slices.SortedFunc(slices.Values(validators), chain.Compare)
	for _, admin := range n.admins() {
		check(nodefile.Approve(next, n.ID, n.Config().Council, admin))
	}
	return next
}

// A member is a node that runs in the test's process.
type member struct {
	nodefile.Card
	t    *testing.T
	dir  string
	wrap func(*app) abci.Application

	ready Ready
	stop  func()
}

func newMember(t *testing.T, name string) *member {
	s := DefaultSettings()
	s.Name, s.PeerAddress, s.Listen, s.ReadRate, s.SubmitRate = name, testenv.Port(t), "127.0.0.1:0", 0, 0
	m := &member{t: t, dir: filepath.Join(t.TempDir(), name), wrap: func(a *app) abci.Application { return a }}
	m.Card = must(Init(m.dir, s))
	return m
}

func (m *member) join(founding []byte, peers ...nodefile.Card) {
	must(Join(m.dir, bytes.NewReader(founding), Joining{Peers: peers}))
}

func (m *member) start() {
	ctx, cancel := context.WithCancel(context.Background())
	started, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		var logged syncBuffer
		err := run(ctx, folder(m.dir), log.New(&logged, "", log.Ltime), func(ready Ready) error {
			m.ready = ready
			close(started)
			return nil
		}, m.wrap)
		if err != nil || m.t.Failed() {
			m.t.Errorf("%s ended with %v, after:\n%s", m.Name, err, logged.String())
		}
	}()
	m.stop = func() { cancel(); <-ended }
	m.t.Cleanup(m.stop)
	select {
	case <-started:
	case <-ended:
		m.t.FailNow()
	}
}

type syncBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func (m *member) client() *nodeclient.Client {
	client := must(nodeclient.New(nodeclient.Config{Network: m.ready.Network, URLs: []string{m.ready.URL}, Web: httpcall.New(nil)}))
	m.t.Cleanup(func() { check(client.Close()) })
	return client
}

// await calls try until it gives no error.
func await(t *testing.T, try func() error) {
	t.Helper()
	for deadline := time.Now().Add(4 * time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if err := try(); err == nil {
			return
		} else if time.Now().After(deadline) || t.Failed() {
			t.Fatal(err)
		}
	}
}

// submit returns once the node has proved that a transaction took effect.
func (m *member) submit(transaction []byte) {
	m.t.Helper()
	client := m.client()
	await(m.t, func() error { return client.Submit(m.t.Context(), transaction) })
}

// awaitLedger waits until the node proves the network's records and payloads, and no others.
func (m *member) awaitLedger(n *network) (head *chain.Head) {
	m.t.Helper()
	client := m.client()
	await(m.t, func() error {
		snapshot, records := client.Open(), map[entries.Address][]byte{}
		for record, err := range snapshot.Records(m.t.Context(), nil) {
			if err != nil {
				return err
			}
			records[record.Address] = record.Value
		}
		var payloads [][]byte
		for payload, err := range snapshot.Payloads(m.t.Context()) {
			if err != nil {
				return err
			}
			payloads = append(payloads, payload)
		}
		if head = snapshot.Proven(); !maps.EqualFunc(records, n.Ledger.State, bytes.Equal) || !slices.EqualFunc(payloads, n.Ledger.Accepted, bytes.Equal) {
			return fmt.Errorf("%s has %d records and %d payloads, which are not the ledger's", m.Name, len(records), len(payloads))
		}
		return nil
	})
	return head
}

// found makes validators, which have joined but do not run yet.
func (n *network) found(t *testing.T, names ...string) (members []*member, roster chain.Roster, file []byte) {
	var cards []nodefile.Card
	for _, name := range names {
		m := newMember(t, name)
		members, cards = append(members, m), append(cards, m.Card)
	}
	founding, file := n.founding(cards, n.admins()...)
	for _, m := range members {
		m.join(file)
	}
	return members, founding.Approved.Roster, file
}
