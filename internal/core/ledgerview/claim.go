package ledgerview

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// ClaimMark returns the hash of the action that says "claimed" as a product's event of
// this index. The action has no entry, and only the product's label tells it from others.
func ClaimMark(label entries.Label, index uint64) entries.Hash {
	return digest.Derive(label.Key, "claim-mark", digest.Number(index))
}
