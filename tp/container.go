package tp

import "github.com/spoqchain/spoq/entries"

// Pack puts assets into a new container. The owner of each signs, in their order.
// Nothing is ever added to a container, so none can come to be inside itself.
type Pack struct {
	_      struct{} `cbor:",toarray"`
	Assets []Target
	Entry  entries.Ref
	Owner  entries.PublicKey
}

// Container returns the address of the container that the call makes.
func (call *Pack) Container() entries.Address {
	var first Target
	if len(call.Assets) > 0 {
		first = call.Assets[0]
	}
	return first.Asset.Container(first.Seq)
}

func (call *Pack) declare(f *footprint) {
	for _, t := range call.Assets {
		f.event(t)
	}
	f.update(call.Container(), f.Network.KeyMark(call.Owner))
	f.write(call.Container().Contents())
}

func checkContents(n int) error {
	if n == 0 {
		return refuse(CodeMalformed, "the call names no asset")
	}
	if n > entries.MaxContents {
		return refuse(CodeLimit, "a container holds at most 4,096 assets directly")
	}
	return nil
}

func (call *Pack) apply(c *change) error {
	if err := checkContents(len(call.Assets)); err != nil {
		return err
	}
	address := call.Container()
	container := &entries.Asset{Kind: entries.Container, Entry: call.Entry, Owner: call.Owner, Root: address, Parent: address}
	load, contents := &container.Packing, make(entries.Contents, len(call.Assets))
	for i, t := range call.Assets {
		asset, err := c.event(t, entries.Event{Kind: entries.Transferred, Owner: entries.Nobody()})
		switch {
		case err != nil:
			return err
		case asset.Stolen:
			return refuse(CodeStatus, "an asset that is marked stolen cannot be packed")
		case asset.Kind == entries.Container && asset.Packing.Contents == 0:
			return refuse(CodeStatus, "an empty container cannot be packed")
		case asset.Owner == call.Owner:
			return refuse(CodeKey, "the new owner must be a fresh key")
		}
		asset.Owner, asset.Packing.In, contents[i] = entries.Nobody(), address, t.Asset
		load.Contents, load.Packed = load.Contents+1, load.Packed+1+asset.Packing.Packed
		load.Nesting = max(load.Nesting, 1+asset.Packing.Nesting)
	}
	if load.Packed > entries.MaxPacked {
		return refuse(CodeLimit, "a container holds at most 16,384 assets, with those in the containers inside it")
	}
	if load.Nesting > entries.MaxNesting {
		return refuse(CodeLimit, "containers nest at most 16 deep")
	}
	store(c, address.Contents(), &contents)
	return c.publish(address, container, entries.Nobody())
}

// Open takes assets out of a container. Only the container's owner signs.
type Open struct {
	_         struct{} `cbor:",toarray"`
	Container entries.Address
	Seq       uint64
	Assets    []Taken
}

// Taken is an asset that leaves its container.
type Taken struct {
	_     struct{} `cbor:",toarray"`
	Asset entries.Address
	Index uint64 // the length of its Events
	Owner entries.PublicKey
}

func (t Taken) target() Target { return Target{Asset: t.Asset, Index: t.Index} }

func (call *Open) declare(f *footprint) {
	f.update(call.Container)
	for _, t := range call.Assets {
		f.event(t.target())
		f.update(f.Network.KeyMark(t.Owner))
		f.write(t.Asset.Stay(t.Index))
	}
}

func (call *Open) apply(c *change) error {
	if err := checkContents(len(call.Assets)); err != nil {
		return err
	}
	container, err := c.owned(Target{Asset: call.Container, Seq: call.Seq})
	if err != nil {
		return err
	}
	if container.Stolen {
		return refuse(CodeStatus, "a container that is marked stolen cannot be opened")
	}
	for _, t := range call.Assets {
		if err := c.takeOut(t, call.Container, container); err != nil {
			return err
		}
	}
	return nil
}

func (c *change) takeOut(t Taken, address entries.Address, container *entries.Asset) error {
	asset, err := c.asset(t.Asset)
	if err != nil {
		return err
	}
	if asset.Packing.In != address {
		return refuse(CodeNotHeld, "the asset %v is not directly in this container", t.Asset)
	}
	if err := c.record(asset, t.target(), entries.Event{Kind: entries.Transferred, Owner: t.Owner}); err != nil {
		return err
	}
	asset.Owner, asset.Packing.In = t.Owner, entries.Address{}
	container.Packing.Contents--
	container.Packing.Packed -= 1 + asset.Packing.Packed
	store(c, t.Asset, asset)
	store(c, t.Asset.Stay(t.Index), &entries.Stay{Container: address, Events: container.Events})
	return c.enlist(t.Owner, container.Owner)
}
