package tp

import (
	"bytes"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/group"
)

// Request is a name with credentials, and the proof that whoever asks for them
// has both private keys.
type Request struct {
	_            struct{} `cbor:",toarray"`
	Name         string
	Credentials  entries.Credentials
	SigningProof entries.Signature
	RingProof    []byte // a ring signature for the ring of that one key
}

// NewRequest returns the request for the keys with these seeds.
func NewRequest(network entries.NetworkID, scheme entries.Scheme, name string, roles entries.Role, signing, ringSeed entries.Key) (Request, error) {
	signer := entries.NewSigner(signing)
	r := Request{Name: name, Credentials: entries.Credentials{Roles: roles, Signing: signer.Public(), Ring: anyring.Public(scheme, ringSeed)}}
	alone, err := anyring.New(scheme, entries.Ring{r.Credentials.Ring})
	if err != nil {
		return Request{}, err
	}
	message := r.message("possession", network)
	r.SigningProof = signer.Sign(message)
	r.RingProof, err = alone.Sign(ringSeed, message[:], message[:])
	return r, err
}

// Endorse returns the signature with which a member's present key agrees to be
// replaced by the request's.
func (r *Request) Endorse(network entries.NetworkID, present entries.Signer) entries.Signature {
	return present.Sign(r.message("endorsement", network))
}

func (r *Request) message(label string, network entries.NetworkID) entries.Hash {
	return digest.Sum(label, network[:], []byte(r.Name), codec.Encode(r.Credentials))
}

func (f *footprint) member(name string) {
	f.update(f.Network.Member(name), f.Network.Ring(entries.Producer), f.Network.Ring(entries.Intermediary))
}

func (f *footprint) request(r *Request) {
	f.member(r.Name)
	f.update(f.Network.KeyMark(r.Credentials.Signing), f.Network.KeyMark(r.Credentials.Ring))
}

// grant checks a request and begins its period.
func (c *change) grant(m *entries.Member, r *Request) error {
	keys := r.Credentials
	if keys.Roles == 0 || !(entries.Producer | entries.Intermediary).Has(keys.Roles) {
		return refuse(CodeMalformed, "a member is a producer, an intermediary or both")
	}
	message := r.message("possession", c.Network)
	if !group.ValidEd25519(keys.Signing) || !keys.Signing.Verify(message, r.SigningProof) {
		return refuse(CodePossession, "the request does not prove possession of its signing key")
	}
	alone, err := anyring.New(c.config.Scheme, entries.Ring{keys.Ring})
	if err == nil {
		_, err = alone.Verify(message[:], message[:], r.RingProof)
	}
	if err != nil {
		return refuse(CodePossession, "the request does not prove possession of its ring key")
	}
	for _, key := range [][32]byte{keys.Signing, keys.Ring} {
		if err := c.reserve(key); err != nil {
			return err
		}
	}
	m.Periods = append(m.Periods, entries.Period{From: c.config.Counter, Credentials: keys})
	store(c, c.Network.Member(r.Name), m)
	return c.editRings(keys, func(ring entries.Ring, at int) entries.Ring { return slices.Insert(ring, at, keys.Ring) })
}

// editRings changes the ring of each of the credentials' roles, at the place
// where their key belongs.
func (c *change) editRings(keys entries.Credentials, at func(entries.Ring, int) entries.Ring) error {
	for _, role := range roles {
		if !keys.Roles.Has(role) {
			continue
		}
		ring, err := edit[entries.Ring](c, c.Network.Ring(role))
		if err != nil {
			return err
		}
		i, _ := slices.BinarySearchFunc(*ring, keys.Ring, func(a, b entries.RingKey) int { return bytes.Compare(a[:], b[:]) })
		*ring = at(*ring, i)
		if limit := anyring.MaxKeys(c.config.Scheme); len(*ring) > limit {
			return refuse(CodeLimit, "a ring has at most %d members with the scheme %v", limit, c.config.Scheme)
		}
		c.config.Ring(role).Since = c.config.Counter
	}
	return nil
}

// withdraw takes a present member's key out of its rings.
func (c *change) withdraw(counter uint64, name string) (*entries.Member, entries.Credentials, error) {
	if err := c.advance(counter); err != nil {
		return nil, entries.Credentials{}, err
	}
	m, err := edit[entries.Member](c, c.Network.Member(name))
	if err != nil {
		return nil, entries.Credentials{}, err
	}
	keys, ok := m.At(c.config.Counter)
	if !ok {
		return nil, keys, refuse(CodeMember, "no present member has this name")
	}
	return m, keys, c.editRings(keys, func(ring entries.Ring, at int) entries.Ring {
		return slices.Delete(ring, at, min(at+1, len(ring)))
	})
}

// Admit makes a member.
type Admit struct {
	_       struct{} `cbor:",toarray"`
	Counter uint64
	Request Request
}

func (call *Admit) declare(f *footprint) { f.request(&call.Request) }

func (call *Admit) apply(c *change) error {
	if err := c.advance(call.Counter); err != nil {
		return err
	}
	name := call.Request.Name
	if err := entries.ValidateName(name); err != nil {
		return refuse(CodeMalformed, "%v", err)
	}
	existing, err := load[entries.Member](c, c.Network.Member(name))
	if err != nil {
		return err
	}
	if existing != nil {
		return refuse(CodeName, "the name has been assigned, and none is assigned twice")
	}
	return c.grant(&entries.Member{Name: name}, &call.Request)
}

// Rotate gives a member new keys, and the roles that the request names.
type Rotate struct {
	_           struct{} `cbor:",toarray"`
	Counter     uint64
	Request     Request
	Endorsement entries.Signature // see Request.Endorse
}

func (call *Rotate) declare(f *footprint) { f.request(&call.Request) }

func (call *Rotate) apply(c *change) error {
	m, old, err := c.withdraw(call.Counter, call.Request.Name)
	if err != nil {
		return err
	}
	if !old.Signing.Verify(call.Request.message("endorsement", c.Network), call.Endorsement) {
		return refuse(CodePossession, "the member's present key did not ask for this rotation")
	}
	if len(m.Periods) >= maxPeriods {
		return refuse(CodeLimit, "a member has at most 1,024 sets of keys")
	}
	return c.grant(m, &call.Request)
}

// Revoke ends a membership for good.
type Revoke struct {
	_       struct{} `cbor:",toarray"`
	Counter uint64
	Name    string
}

func (call *Revoke) declare(f *footprint) { f.member(call.Name) }

func (call *Revoke) apply(c *change) error {
	m, _, err := c.withdraw(call.Counter, call.Name)
	if err != nil {
		return err
	}
	m.Revoked = c.config.Counter
	return nil
}
