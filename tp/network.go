package tp

import (
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
)

// Found is the genesis of a network. Anyone may found one.
type Found struct {
	_       struct{} `cbor:",toarray"`
	Genesis entries.Genesis
}

func (call *Found) declare(f *footprint) {
	f.write(f.Network.Genesis(), f.Network.Charter())
	f.seat(call.Genesis.Council)
}

func (call *Found) apply(c *change) error {
	if call.Genesis.ID() != c.Network {
		return refuse(CodeNetwork, "the network's ID is not the hash of its genesis")
	}
	existing, err := load[entries.Charter](c, c.Network.Charter())
	if err != nil {
		return err
	}
	if existing != nil {
		return refuse(CodeExists, "the network already exists")
	}
	if anyring.MaxKeys(call.Genesis.Scheme) == 0 {
		return refuse(CodeMalformed, "the ring signature scheme is unknown")
	}
	if err := checkQuota(call.Genesis.Quota); err != nil {
		return err
	}
	store(c, c.Network.Genesis(), &call.Genesis)
	store(c, c.Network.Charter(), &entries.Charter{Config: call.Genesis.Config()})
	return c.seat(call.Genesis.Council, nil)
}

func (f *footprint) seat(council entries.Council) {
	for _, admin := range council.Admins {
		f.update(f.Network.KeyMark(admin))
	}
}

// seat checks a council and assigns the keys of those who are not sitting yet.
func (c *change) seat(council entries.Council, sitting []entries.PublicKey) error {
	if err := council.Validate(); err != nil {
		return refuse(CodeMalformed, "%v", err)
	}
	for _, admin := range council.Admins {
		if slices.Contains(sitting, admin) {
			continue
		}
		if err := c.reserve(admin); err != nil {
			return err
		}
	}
	return nil
}

func checkQuota(quota uint64) error {
	if quota == 0 {
		return refuse(CodeMalformed, "the quota is at least 1")
	}
	return nil
}

// advance steps the membership counter, which every consortium call names.
func (c *change) advance(counter uint64) error {
	if counter != c.config.Counter {
		return refuse(CodeSequence, "the change is for membership counter %d, and the network is at %d: propose it again", counter, c.config.Counter)
	}
	c.config.Counter++
	return nil
}

// Epoch begins a new epoch, in which every member has its whole quota again.
type Epoch struct {
	_       struct{} `cbor:",toarray"`
	Counter uint64
}

func (*Epoch) declare(*footprint) {}

func (call *Epoch) apply(c *change) error {
	c.config.Epoch++
	return c.advance(call.Counter)
}

// Quota sets how many payloads a member may sign in one role and epoch.
type Quota struct {
	_       struct{} `cbor:",toarray"`
	Counter uint64
	Quota   uint64
}

func (*Quota) declare(*footprint) {}

func (call *Quota) apply(c *change) error {
	if err := checkQuota(call.Quota); err != nil {
		return err
	}
	c.config.Quota = call.Quota
	return c.advance(call.Counter)
}

// Admins replaces the administrators, and so begins a new era.
type Admins struct {
	_       struct{} `cbor:",toarray"`
	Counter uint64
	Council entries.Council
}

func (call *Admins) declare(f *footprint) {
	f.seat(call.Council)
	if f.Result != nil {
		f.write(f.Network.Era(f.Result.Era))
	}
}

func (call *Admins) apply(c *change) error {
	if err := c.seat(call.Council, c.config.Council.Admins); err != nil {
		return err
	}
	c.config.Council, c.config.Era = call.Council, c.era+1
	return c.advance(call.Counter)
}
