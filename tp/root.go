package tp

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/group"
)

// Create publishes a root: a batch that holds every position, or one product.
type Create struct {
	_        struct{} `cbor:",toarray"`
	BatchKey entries.PublicKey
	Single   bool
	Entry    entries.Ref
	Owner    entries.PublicKey
}

func (call *Create) declare(f *footprint) {
	root := f.Network.Root(call.BatchKey)
	f.update(root, f.Network.KeyMark(call.BatchKey), f.Network.KeyMark(call.Owner))
	if !call.Single {
		f.write(root.Holdings())
	}
}

func (call *Create) apply(c *change) error {
	if !group.ValidEd25519(call.BatchKey) {
		return refuse(CodeKey, "the batch key is no usable Ed25519 key")
	}
	if err := c.signedBy(call.BatchKey, "the batch key"); err != nil {
		return err
	}
	root := c.Network.Root(call.BatchKey)
	asset := &entries.Asset{Kind: entries.RootProduct, Entry: call.Entry, Owner: call.Owner, Root: root, Parent: root}
	if !call.Single {
		asset.Kind = entries.RootBatch
		store(c, root.Holdings(), entries.NewHoldings(entries.Everything()))
	}
	if err := c.publish(root, asset, call.BatchKey); err != nil {
		return err
	}
	return c.reserve(call.BatchKey)
}

// publish puts a new asset on the ledger. Its owner differs from the key that
// signed for it.
func (c *change) publish(address entries.Address, asset *entries.Asset, signer entries.PublicKey) error {
	existing, err := load[entries.Asset](c, address)
	if err != nil {
		return err
	}
	if existing != nil {
		return refuse(CodeExists, "the %v is already published", asset.Kind)
	}
	if err := checkRef(asset.Entry); err != nil {
		return err
	}
	asset.Network, asset.Stamp = c.Network, c.config.Counter
	store(c, address, asset)
	return c.enlist(asset.Owner, signer)
}

func checkRef(ref entries.Ref) error {
	if ref.Store < entries.FolderStore || ref.Store > entries.IPFSStore {
		return refuse(CodeMalformed, "the kind of store is unknown")
	}
	return nil
}

func checkRanges(ranges entries.Ranges) error {
	if len(ranges) > MaxRanges {
		return refuse(CodeLimit, "a split, a recall or a notice has at most 4,096 ranges")
	}
	if len(ranges) == 0 || ranges.Validate() != nil {
		return refuse(CodeMalformed, "ranges are one or more, ascending, with a gap between any two")
	}
	return nil
}

// Recall recalls positions of a root, whoever holds them. It touches no asset,
// so no owner can get in its way.
type Recall struct {
	_        struct{} `cbor:",toarray"`
	BatchKey entries.PublicKey
	Counter  uint64 // the root's recalls so far
	Ranges   entries.Ranges
}

func (call *Recall) declare(f *footprint) {
	root := f.Network.Root(call.BatchKey)
	f.read(root)
	f.update(root.Recalls())
	f.write(root.Recall(call.Counter))
}

// published authorizes a batch key's call, and returns its root.
func (c *change) published(batchKey entries.PublicKey) (entries.Address, error) {
	root := c.Network.Root(batchKey)
	if _, err := c.asset(root); err != nil {
		return root, err
	}
	return root, c.signedBy(batchKey, "the batch key")
}

func (call *Recall) apply(c *change) error {
	root, err := c.published(call.BatchKey)
	if err != nil {
		return err
	}
	count, err := edit[entries.RecallCount](c, root.Recalls())
	if err != nil {
		return err
	}
	if call.Counter != uint64(*count) {
		return refuse(CodeSequence, "this is recall %d of a root that has had %d", call.Counter, *count)
	}
	*count++
	store(c, root.Recall(call.Counter), &call.Ranges)
	return checkRanges(call.Ranges)
}
