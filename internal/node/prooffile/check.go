package prooffile

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/origin"
)

// Trust is what the reader of a proof file brings.
type Trust struct {
	Network    entries.NetworkID
	Checkpoint chain.Checkpoint // or zero
	// The file's state may be up to MaxAge older than Now.
	Now    time.Time
	MaxAge time.Duration
}

// Verify returns the verdict on the file's label, as of the file's state. A
// file that is too old, unproved or incomplete gives [origin.Unknown].
//
// A proof of ownership in the options is ignored: a former owner could bring
// the file from its own time.
func (f *File) Verify(ctx context.Context, trust Trust, options origin.Options) *origin.Report {
	options.Proof = nil
	ledger, store := new(provedState), make(shelf, len(f.Entries))
	ledger.tree, ledger.head, ledger.fault = f.check(trust)
	for _, sealed := range f.Entries {
		store[sealed.Locator()] = sealed
	}
	report := origin.Verify(ctx, f.Label, origin.Config{Network: trust.Network, Ledger: ledger, Store: store, Options: options})
	if ledger.fault != nil && (report.Stopped == nil || options.Strict && report.Verdict == origin.Failed) {
		// A verifier passes over history that it cannot read, and a strict one fails
		// the product for it. An editor must achieve neither.
		report.Verdict, report.Reason = origin.Unknown, ledger.fault.Error()
		report.Stopped = &origin.Stop{Step: origin.StepLedger, Asset: f.Label.Root}
	}
	blameNoStore(report)
	return report
}

// check returns the file's state, if the reader has reason to believe it.
func (f *File) check(trust Trust) (merkle.Tree, *chain.Head, error) {
	tree, err := merkle.Parse(f.State)
	var head *chain.Head
	if err == nil {
		head, err = chain.Check(trust.Network, &f.Seal, tree)
	}
	if err == nil {
		err = head.Follows(trust.Checkpoint)
	}
	if err == nil {
		err = head.Fresh(trust.Now, trust.MaxAge)
	}
	if err != nil {
		return merkle.Tree{}, nil, fmt.Errorf("in the proof file, %w", err)
	}
	return tree, head, nil
}

// A provedState is a file's part of the ledger. After one fault it gives nothing.
type provedState struct {
	tree  merkle.Tree
	head  *chain.Head
	fault error
}

func (s *provedState) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	if s.fault != nil {
		return nil, s.fault
	}
	values, err := s.tree.Read(ctx, addresses...)
	if err != nil {
		s.fault = errors.New("the proof file leaves out a record that the verdict needs")
	}
	return values, s.fault
}

func (s *provedState) Proven() *chain.Head { return s.head }

// A shelf is a file's entries. Each is found by its hash, so an altered one is missing.
type shelf map[entries.Locator]access.Sealed

func (s shelf) Get(_ context.Context, request access.Request) (access.Sealed, error) {
	sealed, ok := s[request.Locator]
	if !ok {
		return nil, errors.New("the proof file leaves it out")
	}
	return sealed, nil
}

// blameNoStore drops what a report says of stores, since none was asked.
func blameNoStore(r *origin.Report) {
	if r.Stopped != nil {
		r.Stopped.Store = ""
	}
	for _, part := range r.Parts {
		blameNoStore(part)
	}
}
