package wallets

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/tp"
)

// quota is so small that a wallet which forgets a slot soon draws it again.
const quota = 3

// A witness sees every payload that leaves a wallet, whatever becomes of it.
type witness struct {
	t *testing.T

	mu               sync.Mutex
	signed           map[ring.Tag][]byte
	owned            map[entries.PublicKey]entries.Address
	spent            map[allowance]int // slots in this epoch
	applied, refused int
}

type allowance struct {
	party *party
	role  entries.Role
}

func (w *witness) see(from *party, raw []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	p, err := tp.Parse(raw)
	if err != nil {
		w.t.Errorf("%s submits a malformed payload: %v", from.name, err)
		return
	}
	if p.Role != nil {
		if earlier := w.signed[p.Role.Tag]; earlier == nil {
			w.signed[p.Role.Tag] = raw
			w.spent[allowance{from, p.Role.Role}]++
		} else if !bytes.Equal(earlier, raw) {
			w.t.Errorf("%s has signed twice for slot %d of epoch %d", from.name, p.Role.Slot, p.Role.Epoch)
		}
	}
	for _, call := range p.Calls {
		for asset, owner := range newOwners(p.Network, call) {
			if earlier, used := w.owned[owner]; used && earlier != asset {
				w.t.Errorf("%s gives %v to the key that was meant for %v", from.name, asset, earlier)
			}
			w.owned[owner] = asset
		}
	}
}

func newOwners(network entries.NetworkID, call tp.Call) map[entries.Address]entries.PublicKey {
	owners := map[entries.Address]entries.PublicKey{}
	switch c := call.(type) {
	case *tp.Create:
		owners[network.Root(c.BatchKey)] = c.Owner
	case *tp.Split:
		owners[c.Target.Asset.Child(c.Target.Index)] = c.Owner
	case *tp.Unpack:
		owners[c.Root.Product(c.Position)] = c.Owner
	case *tp.Transfer:
		owners[c.Target.Asset] = c.To
	case *tp.Pack:
		owners[c.Container()] = c.Owner
	case *tp.Open:
		for _, t := range c.Assets {
			owners[t.Asset] = t.Owner
		}
	}
	return owners
}

func (w *witness) count(answer error) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if answer == nil {
		w.applied++
	} else {
		w.refused++
	}
	return answer
}

// A wire is one machine's way to the ledger. Its fields are set between commands.
type wire struct {
	clients.Ledger
	witness *witness
	party   *party

	mu sync.Mutex
	// beforeSubmit and afterSnapshot are each called once, while the command waits.
	beforeSubmit, afterSnapshot func()
	// The wire breaks at the submission that takes breakIn down to zero, and keeps
	// that payload.
	breakIn int
	caught  []byte
}

var errBroken = errors.New("the wire to the ledger is broken")

func (w *wire) fire(hook *func()) {
	w.mu.Lock()
	call := *hook
	*hook = nil
	w.mu.Unlock()
	if call != nil {
		call()
	}
}

func (w *wire) Submit(ctx context.Context, payload []byte) error {
	w.witness.see(w.party, payload)
	w.fire(&w.beforeSubmit)
	w.mu.Lock()
	if w.breakIn--; w.breakIn == 0 {
		w.caught = payload
	}
	w.mu.Unlock()
	if w.broken() {
		return errBroken
	}
	return w.witness.count(w.Ledger.Submit(ctx, payload))
}

func (w *wire) Snapshot(ctx context.Context) (clients.Snapshot, error) {
	if w.broken() {
		return nil, errBroken
	}
	defer w.fire(&w.afterSnapshot)
	return w.Ledger.Snapshot(ctx)
}

func (w *wire) broken() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.caught != nil
}

// mend returns the payload at which the wire broke, or nil.
func (w *wire) mend() (caught []byte) {
	caught, w.caught, w.breakIn = w.caught, nil, 0
	return caught
}
