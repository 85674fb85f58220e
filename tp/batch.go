package tp

import "github.com/spoqchain/spoq/entries"

// open authorizes a call that takes something out of a batch. It returns the
// batch, its holdings, and the start of the child's asset entry.
func (c *change) open(t Target) (*entries.Asset, *entries.Holdings, *entries.Asset, error) {
	batch, err := c.owned(t)
	if err != nil {
		return nil, nil, nil, err
	}
	if batch.Kind.IsProduct() || batch.Kind == entries.Container {
		return nil, nil, nil, refuse(CodeKind, "a %v has no components to split or unpack", batch.Kind)
	}
	if err := unflagged(batch); err != nil {
		return nil, nil, nil, err
	}
	holdings, err := load[entries.Holdings](c, t.Asset.Holdings())
	if err != nil {
		return nil, nil, nil, err
	}
	if holdings == nil {
		return nil, nil, nil, refuse(CodeCorrupt, "the batch has no holdings")
	}
	return batch, holdings, &entries.Asset{
		Root: batch.Root, Parent: t.Asset, Depth: batch.Depth + 1, ParentSeq: t.Seq, ParentEvents: batch.Events,
	}, nil
}

// Split moves ranges that a batch holds to a new sub-batch.
type Split struct {
	_      struct{} `cbor:",toarray"`
	Target Target
	// Nested says that the sub-batch is one that the producer listed, and that
	// Entry is the producer's entry for it.
	Nested bool
	Ranges entries.Ranges
	Entry  entries.Ref
	Owner  entries.PublicKey
}

func (call *Split) declare(f *footprint) {
	child := call.Target.Asset.Child(call.Target.Index)
	f.update(call.Target.Asset, call.Target.Asset.Holdings(), child, f.Network.KeyMark(call.Owner))
	f.write(child.Holdings())
}

func (call *Split) apply(c *change) error {
	if err := checkRanges(call.Ranges); err != nil {
		return err
	}
	batch, holdings, child, err := c.open(call.Target)
	if err != nil {
		return err
	}
	if err := call.Target.extend(&batch.Children); err != nil {
		return err
	}
	// The last level is kept for products, so that each can still be unpacked.
	if int(child.Depth) >= entries.MaxLevels-1 {
		return refuse(CodeLimit, "a trail has at most 64 levels, the product's included")
	}
	child.Kind, child.Entry, child.Owner = entries.NestedBatch, call.Entry, call.Owner
	pieces := maxPieces
	if !call.Nested {
		child.Kind, pieces = entries.SplitBatch, maxSplitPieces
		batch.Splits++
	}
	if batch.Splits > maxSplits {
		return refuse(CodeLimit, "a batch has at most 4,096 sub-batches")
	}
	if !holdings.Move(call.Ranges, call.Target.Index) {
		return refuse(CodeNotHeld, "the batch does not hold all of these positions")
	}
	if holdings.Pieces() > pieces {
		return refuse(CodeLimit, "a batch is cut into at most %d stretches of positions", pieces)
	}
	address := call.Target.Asset.Child(call.Target.Index)
	store(c, call.Target.Asset.Holdings(), holdings)
	store(c, address.Holdings(), entries.NewHoldings(call.Ranges))
	return c.publish(address, child, batch.Owner)
}

// Unpack publishes one product of a batch.
type Unpack struct {
	_        struct{} `cbor:",toarray"`
	Target   Target
	Root     entries.Address
	Position entries.Position
	Entry    entries.Ref
	Owner    entries.PublicKey
}

func (call *Unpack) declare(f *footprint) {
	batch := call.Target.Asset
	f.read(batch.Holdings())
	f.update(batch, batch.Gone(call.Target.Index), call.Root.Product(call.Position), f.Network.KeyMark(call.Owner))
}

func (call *Unpack) apply(c *change) error {
	batch, holdings, product, err := c.open(call.Target)
	if err != nil {
		return err
	}
	if call.Root != batch.Root || !holdings.Holds(call.Position) {
		return refuse(CodeNotHeld, "the batch does not hold this product")
	}
	if err := call.Target.extend(&batch.Gone); err != nil {
		return err
	}
	gone, err := edit[entries.Gone](c, call.Target.Asset.Gone(call.Target.Index))
	if err != nil {
		return err
	}
	*gone = append(*gone, call.Position)
	product.Kind, product.Entry, product.Owner = entries.UnpackedProduct, call.Entry, call.Owner
	return c.publish(call.Root.Product(call.Position), product, batch.Owner)
}
