package nodes

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"iter"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

var ownerCount = flag.Int("owners", 4, "how many owners write at once during a test")

// A trial is four validators, and owners who write to them without pause.
type trial struct {
	*testing.T
	*nodenet.Net
	network *testnet.Network // as it was founded
	spare   entries.Address  // an asset that no owner writes to

	stop    context.CancelFunc
	writing sync.WaitGroup

	mu           sync.Mutex
	acknowledged [][]byte        // all that must be in the history
	waits        []time.Duration // one for each payload of the owners
	retries      int
}

func newTrial(t *testing.T, options nodenet.Options) *trial {
	owners := *ownerCount
	n := testnet.New(1, entries.Triptych)
	maker := n.Join("Acme", entries.Producer)
	var assets []entries.Address
	for range owners + 1 {
		assets = append(assets, n.Do(maker, n.Create()))
	}
	tr := &trial{T: t, Net: nodenet.New(t, n, options), network: n, spare: assets[owners], acknowledged: slices.Clone(n.Ledger.Accepted)}
	var load context.Context
	load, tr.stop = context.WithCancel(t.Context())
	for i, asset := range assets[:owners] {
		// Each owner has its own keys, and turns to another node first.
		own, client := n.Fork(), tr.Client(slices.Concat(tr.Nodes[i%4:], tr.Nodes[:i%4])...)
		own.Reseed(uint64(i))
		tr.writing.Go(func() {
			for load.Err() == nil {
				if !tr.write(t.Context(), client, own, own.Log(asset)) {
					return
				}
			}
		})
	}
	t.Cleanup(tr.writing.Wait)
	return tr
}

func (tr *trial) check(err error) {
	if err != nil {
		tr.Helper()
		tr.Fatal(err)
	}
}

// patience bounds one attempt. Running out of it only causes another.
const patience = 20 * time.Second

// write submits an owner's call until a node has proved that it took effect.
func (tr *trial) write(until context.Context, client *nodeclient.Client, own *testnet.Network, call *tp.Log) bool {
	p, began := own.Trade(nil, call), time.Now()
	own.Must(p)
	for retries := 0; until.Err() == nil; retries++ {
		ctx, cancel := context.WithTimeout(until, patience)
		err := client.Submit(ctx, p.Encode())
		if err != nil {
			// The client never goes back, so this state is no older than its last receipt.
			if asset, readErr := readAsset(ctx, client, call.Target.Asset); readErr == nil && asset.Seq < call.Target.Seq {
				tr.Errorf("an asset is at call %d, after call %d was acknowledged", asset.Seq, call.Target.Seq)
				cancel()
				return false
			} else if readErr == nil && asset.Seq > call.Target.Seq {
				err = nil
			}
		}
		if cancel(); err == nil {
			tr.mu.Lock()
			defer tr.mu.Unlock()
			tr.acknowledged, tr.waits, tr.retries = append(tr.acknowledged, p.Encode()), append(tr.waits, time.Since(began)), tr.retries+retries
			return true
		}
		time.Sleep(50 * time.Millisecond)
	}
	return false
}

func readAsset(ctx context.Context, client *nodeclient.Client, address entries.Address) (*entries.Asset, error) {
	values, err := client.Open().Read(ctx, address)
	if err != nil {
		return nil, err
	}
	return entries.Decode[entries.Asset](values[0])
}

func (tr *trial) written() []time.Duration {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return slices.Clip(tr.waits)
}

// progress waits for some more payloads, and returns the median of their waits.
func (tr *trial) progress(payloads int) time.Duration {
	tr.Helper()
	before := len(tr.written())
	tr.Await("progress", func() error {
		if tr.Failed() {
			tr.FailNow()
		}
		if got := len(tr.written()) - before; got < payloads {
			return fmt.Errorf("%d of %d payloads were acknowledged", got, payloads)
		}
		return nil
	})
	waits := slices.Sorted(slices.Values(tr.written()[before:]))
	return waits[len(waits)/2].Round(time.Millisecond)
}

// finish ends the load. Every node must then hold each acknowledged payload once
// and no other, under the root that a replay of them gives.
func (tr *trial) finish() {
	tr.Helper()
	done := make(chan struct{})
	tr.stop()
	go func() {
		tr.writing.Wait()
		close(done)
	}()
	tr.Await("the last payloads", func() error {
		select {
		case <-done:
			return nil
		default:
			return errors.New("an owner still waits")
		}
	})
	var highest uint64
	for _, node := range tr.Nodes {
		highest = max(highest, node.AwaitHeight(0).Checkpoint.Height)
	}
	var roots []entries.Hash
	for _, node := range tr.Nodes {
		node.AwaitHeight(highest)
		roots = append(roots, tr.audit(node))
	}
	if len(slices.Compact(slices.Clone(roots))) != 1 {
		tr.Errorf("the nodes end at the roots %v", roots)
	}
	tr.Logf("%d payloads with %d retries; %d nodes end at one root, at height %d", len(tr.waits), tr.retries, len(roots), highest)
}

func (tr *trial) audit(node *nodenet.Node) entries.Hash {
	var (
		head    *chain.Head
		history [][]byte
		records []entries.Record
	)
	ctx, client := tr.Context(), tr.Client(node)
	tr.Await("all that "+node.Name+" holds", func() error {
		var errs [3]error
		s := client.Open()
		head, errs[0] = s.Head(ctx)
		history, errs[1] = gather(s.Payloads(ctx))
		records, errs[2] = gather(s.Records(ctx, nil))
		return errors.Join(errs[:]...)
	})
	sorted := func(payloads [][]byte) [][]byte { return slices.SortedFunc(slices.Values(payloads), bytes.Compare) }
	if !slices.EqualFunc(sorted(history), sorted(tr.acknowledged), bytes.Equal) {
		tr.Fatalf("%s holds %d payloads, which are not the %d that were acknowledged", node.Name, len(history), len(tr.acknowledged))
	}
	plain := testnet.NewLedger()
	for _, payload := range history {
		tr.check(plain.Submit(ctx, payload))
	}
	if len(records) != len(plain.State) || slices.ContainsFunc(records, func(r entries.Record) bool { return !bytes.Equal(r.Value, plain.State[r.Address]) }) {
		tr.Errorf("%s has other records than the rules give for its history", node.Name)
	}
	replayed, err := machine.Start(tr.network.ID, nodefile.Payloads(history))
	tr.check(err)
	replayed, err = replayed.Put(chain.Record(chain.SeatsAddress(), &head.Seats))
	if tr.check(err); replayed.Root() != head.Root {
		tr.Errorf("%s has another root than a replay of its history", node.Name)
	}
	return head.Root
}

func gather[T any](seq iter.Seq2[T, error]) (list []T, _ error) {
	for v, err := range seq {
		if err != nil {
			return nil, err
		}
		list = append(list, v)
	}
	return list, nil
}
