package tp

import "github.com/spoqchain/spoq/entries"

// Target is the asset of an owner's call, as the owner last saw it.
type Target struct {
	_     struct{} `cbor:",toarray"`
	Asset entries.Address
	Seq   uint64
	// Index is the length of the asset's list that the call adds to: Children
	// for a Split, Gone for an Unpack, else Events. It lets the payload name
	// the addresses that it writes.
	Index uint64
}

func (c *change) asset(address entries.Address) (*entries.Asset, error) {
	if !address.IsAsset() {
		return nil, refuse(CodeNoAsset, "%v is no asset's address", address)
	}
	asset, err := load[entries.Asset](c, address)
	if err != nil {
		return nil, err
	}
	if asset == nil {
		return nil, refuse(CodeNoAsset, "the asset %v is not on the ledger", address)
	}
	if c.Version() == 1 && !asset.Packing.IsZero() {
		return nil, refuse(CodePacked, "the asset is a container or is in one, and version 1 of the rules has none")
	}
	return asset, nil
}

// owned authorizes an owner's call and steps the asset's sequence number.
func (c *change) owned(t Target) (*entries.Asset, error) {
	asset, err := c.asset(t.Asset)
	if err != nil {
		return nil, err
	}
	if asset.Network != c.Network {
		return nil, refuse(CodeNetwork, "the asset belongs to another network")
	}
	if asset.IsPacked() {
		return nil, refuse(CodePacked, "the asset is in a container, and moves only with it")
	}
	if t.Seq != asset.Seq {
		return nil, refuse(CodeSequence, "the call is for sequence number %d, and the asset is at %d", t.Seq, asset.Seq)
	}
	if err := c.signedBy(asset.Owner, "the asset's present owner"); err != nil {
		return nil, err
	}
	if asset.BuiltInto != nil {
		return nil, refuse(CodeBuiltIn, "the asset is already built into a product")
	}
	asset.Seq++
	store(c, t.Asset, asset)
	return asset, nil
}

// extend checks the target's index against the length of a list, and adds one.
func (t Target) extend(length *uint64) error {
	if t.Index != *length {
		return refuse(CodeSequence, "the call is for index %d of a list of length %d", t.Index, *length)
	}
	*length++
	return nil
}

func unflagged(asset *entries.Asset) error {
	if asset.Stolen || asset.Retired {
		return refuse(CodeStatus, "an asset that is marked stolen or retired cannot be split, unpacked or built in")
	}
	return nil
}

func (f *footprint) event(t Target) { f.update(t.Asset, t.Asset.Events(t.Index)) }

// event authorizes an owner's call and adds it to the asset's history.
func (c *change) event(t Target, e entries.Event) (*entries.Asset, error) {
	asset, err := c.owned(t)
	if err != nil {
		return nil, err
	}
	return asset, c.record(asset, t, e)
}

func (c *change) record(asset *entries.Asset, t Target, e entries.Event) error {
	if err := t.extend(&asset.Events); err != nil {
		return err
	}
	page, err := edit[entries.Events](c, t.Asset.Events(t.Index))
	if err != nil {
		return err
	}
	e.Stamp = c.config.Counter
	*page = append(*page, e)
	return nil
}

// Log anchors an action.
type Log struct {
	_      struct{} `cbor:",toarray"`
	Target Target
	Kind   entries.EventKind // a kind of action
	Entry  entries.Ref
}

func (call *Log) declare(f *footprint) { f.event(call.Target) }

func (call *Log) apply(c *change) error {
	if !call.Kind.IsAction() || call.Kind == entries.HandedAction && call.Entry.Locator != (entries.Locator{}) {
		return refuse(CodeMalformed, "the action is of no known kind, or has a locator that its kind has not")
	}
	asset, err := c.event(call.Target, entries.Event{Kind: call.Kind, Action: call.Entry})
	if err != nil {
		return err
	}
	if asset.Actions >= maxActions {
		return refuse(CodeLimit, "an asset has at most 100,000 actions")
	}
	asset.Actions++
	return checkRef(call.Entry)
}

// Transfer gives an asset to a new owner.
type Transfer struct {
	_      struct{} `cbor:",toarray"`
	Target Target
	To     entries.PublicKey
}

func (call *Transfer) declare(f *footprint) {
	f.event(call.Target)
	f.update(f.Network.KeyMark(call.To))
}

func (call *Transfer) apply(c *change) error {
	asset, err := c.event(call.Target, entries.Event{Kind: entries.Transferred, Owner: call.To})
	if err != nil {
		return err
	}
	previous := asset.Owner
	asset.Owner = call.To
	return c.enlist(call.To, previous)
}

// Flag sets an asset's public status.
type Flag struct {
	_      struct{} `cbor:",toarray"`
	Target Target
	Kind   entries.EventKind // MarkedStolen, Cleared or MarkedRetired
}

func (call *Flag) declare(f *footprint) { f.event(call.Target) }

func (call *Flag) apply(c *change) error {
	if call.Kind < entries.MarkedStolen || call.Kind > entries.MarkedRetired {
		return refuse(CodeMalformed, "the status is unknown")
	}
	asset, err := c.event(call.Target, entries.Event{Kind: call.Kind})
	if err != nil {
		return err
	}
	if call.Kind == entries.MarkedRetired && asset.Packing.Contents > 0 {
		return refuse(CodeStatus, "only an empty container can be retired")
	}
	flag, value := &asset.Stolen, call.Kind != entries.Cleared
	if call.Kind == entries.MarkedRetired {
		flag = &asset.Retired
	}
	if *flag == value {
		return refuse(CodeStatus, "the asset already has this status")
	}
	*flag = value
	return nil
}

// BuildIn makes a product a part of another. It is the part's last call, so
// that whoever kept its key can neither sell it nor spoil the product.
type BuildIn struct {
	_      struct{} `cbor:",toarray"`
	Target Target
	Mark   entries.Hash // see entries.PartMark
}

func (call *BuildIn) declare(f *footprint) { f.event(call.Target) }

func (call *BuildIn) apply(c *change) error {
	asset, err := c.event(call.Target, entries.Event{Kind: entries.BuiltIn})
	if err != nil {
		return err
	}
	if !asset.Kind.IsProduct() {
		return refuse(CodeKind, "only a product can be a part: unpack it first")
	}
	asset.BuiltInto = &call.Mark
	return unflagged(asset)
}
