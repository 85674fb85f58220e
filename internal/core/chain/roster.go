// Package chain is the layer that a spoq node adds to the ledger's rules: who
// validates, the log of payloads, and the check that leads from a network's ID
// to the root of its state. docs/spec/node.md specifies it.
package chain

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/group"
)

// MaxValidators bounds a roster.
const MaxValidators = 128

// Validator is a node that votes. Each has one vote.
type Validator struct {
	_    struct{} `cbor:",toarray"`
	Key  entries.PublicKey
	Name string
}

var validName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// Validate refuses a key that anyone could sign for, and a name that is not plain.
func (v Validator) Validate() error {
	if !validName.MatchString(v.Name) {
		return errors.New("a node's name has 1 to 64 ASCII letters, digits, dots, hyphens or underscores, and starts with a letter or digit")
	}
	if !group.ValidEd25519(v.Key) {
		return fmt.Errorf("the validator %s has no usable Ed25519 key", v.Name)
	}
	return nil
}

// Compare orders validators as CometBFT does: by the first 20 bytes of the
// SHA-256 of their keys.
func Compare(a, b Validator) int {
	x, y := sha256.Sum256(a.Key[:]), sha256.Sum256(b.Key[:])
	return bytes.Compare(x[:20], y[:20])
}

// Roster is one set of validators.
type Roster struct {
	_          struct{}     `cbor:",toarray"`
	Chain      entries.Hash // see [Founding]
	Number     uint64       // changes so far
	Era        uint64       // of the administrators who approve it
	Validators []Validator  // ascending by [Compare]
}

// Validate refuses every set that CometBFT would.
func (r *Roster) Validate() error {
	if len(r.Validators) == 0 || len(r.Validators) > MaxValidators {
		return fmt.Errorf("a network has 1 to %d validators", MaxValidators)
	}
	names := map[string]bool{}
	for i, v := range r.Validators {
		if err := v.Validate(); err != nil {
			return err
		}
		if i > 0 && Compare(r.Validators[i-1], v) >= 0 {
			return errors.New("the validators' keys must differ, and be in order")
		}
		if names[v.Name] {
			return fmt.Errorf("two validators have the name %s", v.Name)
		}
		names[v.Name] = true
	}
	return nil
}

// Message returns what the administrators sign.
func (r *Roster) Message(network entries.NetworkID) entries.Hash {
	return digest.Sum("chain/roster", network[:], codec.Encode(r))
}

// Approved is a roster with the administrators' signatures.
type Approved struct {
	_         struct{} `cbor:",toarray"`
	Roster    Roster
	Approvals []entries.Approval
}

// Check returns nil if the roster is valid and this council approved it.
func (a *Approved) Check(network entries.NetworkID, council entries.Council) error {
	if err := a.Roster.Validate(); err != nil {
		return err
	}
	if !council.Approves(a.Roster.Message(network), a.Approvals) {
		return fmt.Errorf("the validators lack the approval of %d of the network's administrators", council.Threshold)
	}
	return nil
}

// changeMark starts a change of validators. No payload starts with it.
const changeMark = 0xff

// Transaction returns the change of validators that makes a the next roster.
func (a *Approved) Transaction() []byte { return append([]byte{changeMark}, codec.Encode(a)...) }

// IsChange tells a change of validators from a payload.
func IsChange(transaction []byte) bool { return len(transaction) > 0 && transaction[0] == changeMark }

// ParseChange reads what [Approved.Transaction] wrote.
func ParseChange(transaction []byte) (*Approved, error) {
	const maxSize = 32 << 10
	if !IsChange(transaction) || len(transaction) > maxSize {
		return nil, errors.New("not a change of validators")
	}
	return codec.Decode[Approved](transaction[1:])
}

// Seats is the record of who validates. CometBFT seats a new set two blocks
// after the change, so it waits in Next for one block. Thus Now is always the
// set that signs the header which holds this state.
type Seats struct {
	_    struct{} `cbor:",toarray"`
	Now  Approved
	Next *Approved
}

// Latest returns the roster that was last approved. It is seated within one block.
func (s *Seats) Latest() *Roster { return &cmp.Or(s.Next, &s.Now).Roster }

// Allows returns nil if next may follow these seats, under this configuration.
// A change adds or removes one validator, so that the rest keep their seats.
func (s *Seats) Allows(network entries.NetworkID, config *entries.Config, next *Approved) error {
	now, then := &s.Now.Roster, &next.Roster
	switch {
	case then.Chain != now.Chain:
		return errors.New("the change of validators is for another chain")
	case s.Next != nil || then.Number != now.Number+1:
		return errors.New("the validators have changed since this change was proposed: propose it again")
	case then.Era != config.Era:
		return errors.New("the change of validators is not by the present administrators: propose it again")
	case len(Missing(now, then))+len(Missing(then, now)) != 1:
		return errors.New("a change adds or removes exactly one validator")
	}
	return next.Check(network, config.Council)
}

// Missing returns the validators of one roster that the other lacks.
func Missing(of, other *Roster) []Validator {
	return slices.DeleteFunc(slices.Clone(of.Validators), func(v Validator) bool { return slices.Contains(other.Validators, v) })
}

// Founding starts a chain. Its roster's Chain commits to all the rest of it, so
// to approve the roster is to approve the first state.
type Founding struct {
	_        struct{} `cbor:",toarray"`
	Nonce    [32]byte
	State    entries.Hash // the root after the network's history, without the seats
	Approved Approved
}

// NewFounding returns a founding that is still to be approved, by the
// administrators of this era. The nonce commits to whatever else they approve.
func NewFounding(network entries.NetworkID, nonce [32]byte, state entries.Hash, era uint64, validators []Validator) *Founding {
	validators = slices.SortedFunc(slices.Values(validators), Compare)
	id := digest.Sum("chain/id", network[:], nonce[:], state[:], codec.Encode(validators))
	return &Founding{Nonce: nonce, State: state, Approved: Approved{Roster: Roster{Chain: id, Era: era, Validators: validators}}}
}

// Fits returns nil if f, its approvals aside, founds a chain on this state and era.
func (f *Founding) Fits(network entries.NetworkID, state entries.Hash, era uint64) error {
	roster := &f.Approved.Roster
	want := NewFounding(network, f.Nonce, state, era, roster.Validators)
	if f.State != state || roster.Message(network) != want.Approved.Roster.Message(network) {
		return errors.New("the founding is not for this network and its history")
	}
	return roster.Validate()
}

// Name returns the chain ID that CometBFT signs, which has at most 50 characters.
func Name(network entries.NetworkID, chain entries.Hash) string {
	hash := digest.Sum("chain/name", network[:], chain[:])
	return "spoq-" + hex.EncodeToString(hash[:22])
}
