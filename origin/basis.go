package origin

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
)

// A provingLedger gives only records that it has proved against one signed header.
type provingLedger interface {
	// Proven returns that header, or nil before the first answer.
	Proven() *chain.Head
}

// An expectantLedger fetches all the records of a product in one request.
type expectantLedger interface {
	Expect(root entries.Address, position entries.Position)
}

// A sharedLedger has several nodes, of which the first to answer may lag.
type sharedLedger interface {
	// Newest makes the first read take the newest state that any node has.
	Newest()
}

// demandNewest comes before a proof of ownership is checked: a former owner's
// holds in a state from just before the sale.
func (v *verifier) demandNewest() {
	if ledger, ok := v.Ledger.(sharedLedger); ok && v.Proof != nil {
		ledger.Newest()
	}
}

func (v *verifier) expect(label entries.Label) {
	if ledger, ok := v.Ledger.(expectantLedger); ok {
		ledger.Expect(label.Root, label.Position)
	}
}

// noteBasis says in the report whether the ledger's answers were proved.
func (it *item) noteBasis() {
	if !it.heard {
		return
	}
	if ledger, ok := it.Ledger.(provingLedger); ok {
		if head := ledger.Proven(); head != nil {
			it.report.Proven = &Proven{Height: head.Checkpoint.Height, Time: head.Time.UTC()}
		}
	}
	it.report.Trusted = it.report.Proven == nil
}
