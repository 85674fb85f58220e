package wallet

import (
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// Audit is the result of replaying a ledger.
type Audit struct {
	OK bool `json:"ok"`
	// Problem is the first fault, unless OK.
	Problem string `json:"problem,omitempty"`

	Transactions     int `json:"transactions"`
	Calls            int `json:"calls"`
	TransactionBytes int `json:"transaction_bytes"`
	Records          int `json:"records"`
	// StateBytes is the size of all values, tags included.
	StateBytes int `json:"state_bytes"`
	// Height is that of the state, where spoq nodes proved it and its history.
	Height uint64 `json:"height,omitempty"`
}

// Audit replays the whole ledger, with every network on it, and compares the
// state. An error means that the ledger could not be read.
func (w *Wallet) Audit(ctx context.Context) (Audit, error) {
	snapshot, err := w.conn().Snapshot(ctx)
	if err != nil {
		return Audit{}, err
	}
	defer snapshot.Close()
	var a Audit
	// The state comes first: a node may prune it during a long replay, but keeps its blocks.
	type stored struct {
		address entries.Address
		sum     [sha256.Size]byte
	}
	var records []stored
	for record, err := range snapshot.Records(ctx, nil) {
		if err != nil {
			return Audit{}, err
		}
		a.Records, a.StateBytes = a.Records+1, a.StateBytes+len(record.Value)
		records = append(records, stored{record.Address, sha256.Sum256(record.Value)})
	}
	problem := func(format string, args ...any) {
		if a.Problem == "" {
			a.Problem = fmt.Sprintf(format, args...)
		}
	}
	var unread error
	state, err := tp.Replay(func(yield func(*tp.Payload) bool) {
		for raw, err := range snapshot.Payloads(ctx) {
			if unread = err; err != nil {
				return
			}
			a.Transactions++
			p, err := tp.Parse(raw)
			if err != nil {
				problem("payload %d: %v", a.Transactions, err)
				return
			}
			a.Calls, a.TransactionBytes = a.Calls+len(p.Calls), a.TransactionBytes+len(raw)
			if !yield(p) {
				return
			}
		}
	})
	if unread != nil {
		return Audit{}, unread
	} else if err != nil {
		problem("%v", err)
	}
	for _, record := range records {
		if want, ok := state[record.address]; !ok || sha256.Sum256(want) != record.sum {
			problem("the record at %v is not what the payloads lead to", record.address)
		}
		delete(state, record.address)
	}
	if len(state) > 0 {
		problem("the state lacks %d of the records that the payloads lead to", len(state))
	}
	if head := ledger.Proven(snapshot); head != nil {
		a.Height = head.Checkpoint.Height
	}
	a.OK = a.Problem == ""
	return a, nil
}
