package entries

// Limits of a container.
const (
	MaxContents = 4096   // assets directly in it
	MaxPacked   = 16_384 // assets in it at any depth
	MaxNesting  = 16     // containers around an asset
)

// Packing is what an [Asset] has to do with containers. It is zero for one that is
// no container and in none, and version 1 of the rules knows no other.
type Packing struct {
	_ struct{} `cbor:",toarray"`
	// In is the container that the asset is directly in, or zero. Its Owner is then
	// [Nobody], and its holder is the owner of the outermost container.
	In Address

	// The rest is for a container.
	Contents uint64 // the assets directly in it
	Packed   uint64 // the assets in it at any depth
	Nesting  uint8  // the most containers around any of them, when it was packed
}

// IsZero reports whether the asset is no container and in none.
func (p Packing) IsZero() bool { return p == Packing{} }

// IsPacked reports whether a is in a container.
func (a *Asset) IsPacked() bool { return a.Packing.In != Address{} }

// Nobody returns the owner of what is packed. It is no point of the curve, so no
// signature verifies under it.
func Nobody() PublicKey { return PublicKey{2} }

// IsPacking reports whether e put its asset into a container. That is recorded as
// a transfer to [Nobody], so an asset that has been taken out again is as version 1
// of the rules could have left it.
func (e Event) IsPacking() bool { return e.Kind == Transferred && e.Owner == Nobody() }

// Contents lists the assets that were packed into a container. Their own records
// say which are still in it.
type Contents []Address

// Stay is the time that an asset was in a container, once it has been taken out.
type Stay struct {
	_         struct{} `cbor:",toarray"`
	Container Address
	Events    uint64 // how many of the container's events are its history
}
