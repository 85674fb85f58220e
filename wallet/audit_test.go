package wallet_test

import (
	"context"
	"errors"
	"iter"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
)

// pruning is a snapshot whose state is gone once a replay has begun.
type pruning struct {
	clients.Snapshot
	pruned bool
}

func (p *pruning) Payloads(ctx context.Context) iter.Seq2[[]byte, error] {
	p.pruned = true
	return p.Snapshot.Payloads(ctx)
}

func (p *pruning) Records(ctx context.Context, prefix []byte) iter.Seq2[entries.Record, error] {
	if p.pruned {
		return func(yield func(entries.Record, error) bool) { yield(entries.Record{}, errors.New("pruned")) }
	}
	return p.Snapshot.Records(ctx, prefix)
}

func TestAuditReadsTheStateBeforeANodePrunesIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	for _, late := range []bool{false, true} {
		w.admin.node.snapshot = func() (clients.Snapshot, error) { return &pruning{must(w.ledger.Snapshot(ctx)), late}, nil }
		if audit, err := w.admin.Audit(ctx); audit.OK == late || (err != nil) != late {
			t.Errorf("pruned from the start: %t; got %+v, %v", late, audit, err)
		}
	}
}
