package chain

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/spoqchain/spoq/entries"
)

// Time is a moment as CometBFT signs it.
type Time struct {
	_       struct{} `cbor:",toarray"`
	Seconds int64    // since 1970
	Nanos   uint32
}

// At returns t as a [Time].
func At(t time.Time) Time { return Time{Seconds: t.Unix(), Nanos: uint32(t.Nanosecond())} }

// UTC is the inverse of [At].
func (t Time) UTC() time.Time { return time.Unix(t.Seconds, int64(t.Nanos)).UTC() }

// valid reports whether protobuf can hold t: in the years 1 to 9999.
func (t Time) valid() bool {
	return t.Seconds >= -62135596800 && t.Seconds < 253402300800 && t.Nanos < 1e9
}

func (t Time) encode() []byte {
	return slices.Concat(number(1, uint64(t.Seconds)), number(2, uint64(t.Nanos)))
}

// Seal is a CometBFT header with the votes that committed it. It leaves out
// the chain's ID and the validators, which its reader must know anyway.
type Seal struct {
	_      struct{} `cbor:",toarray"`
	Height uint64
	Time   Time
	Root   entries.Hash // of the state after the block before this one
	// Rest is the [LeafHash] of each other field of the header, in its order:
	// version, last block, last commit, data, next validators, consensus, last
	// results, evidence and proposer.
	Rest [9]entries.Hash

	Round     uint32
	Parts     uint32 // with PartsHash, the rest of the block's ID
	PartsHash entries.Hash
	Votes     []*Vote // one for each validator; nil for one that did not vote for this block
}

// Vote is a validator's precommit.
type Vote struct {
	_         struct{} `cbor:",toarray"`
	Time      Time
	Signature entries.Signature
}

// Quorum returns the fewest votes that are more than two thirds of all.
func Quorum(validators int) int { return 2*validators/3 + 1 }

// CometBFT accepts the signatures that ZIP 215 does, which Go's library does not.
var zip215 = &ed25519.Options{Verify: ed25519.VerifyOptionsZIP_215}

// Verify returns nil if more than two thirds of the validators committed the
// header, on the chain with this [Name]. One bad vote spoils all.
func (s *Seal) Verify(name string, validators []Validator) error {
	if s.Height == 0 || s.Height > math.MaxInt64 || s.Round > math.MaxInt32 || !s.Time.valid() || len(s.Votes) != len(validators) {
		return errors.New("the header is malformed, or by another set of validators")
	}
	header, signed := s.HeaderHash(name, validators), 0
	for i, vote := range s.Votes {
		if vote == nil {
			continue
		}
		if !vote.Time.valid() || !ed25519.VerifyWithOptions(validators[i].Key[:], s.VoteBytes(name, header, vote.Time), vote.Signature[:], zip215) {
			return errors.New("the header has a vote that the approved validators did not give on this chain")
		}
		signed++
	}
	if signed < Quorum(len(validators)) {
		return fmt.Errorf("only %d of %d validators signed the header", signed, len(validators))
	}
	return nil
}

// HeaderHash returns the hash that CometBFT gives the header.
func (s *Seal) HeaderHash(name string, validators []Validator) entries.Hash {
	seats := make([]entries.Hash, len(validators))
	for i, v := range validators {
		seats[i] = LeafHash(slices.Concat(field(1, field(1, v.Key[:])), number(2, 1)))
	}
	set := listHash(seats)
	return listHash([]entries.Hash{
		s.Rest[0], LeafHash(field(1, []byte(name))), LeafHash(number(1, s.Height)), LeafHash(s.Time.encode()),
		s.Rest[1], s.Rest[2], s.Rest[3], LeafHash(field(1, set[:])), s.Rest[4], s.Rest[5],
		LeafHash(field(1, s.Root[:])), s.Rest[6], s.Rest[7], s.Rest[8],
	})
}

// VoteBytes returns what a validator signs to commit the header with this hash.
func (s *Seal) VoteBytes(name string, header entries.Hash, at Time) []byte {
	const precommit = 2
	parts := slices.Concat(number(1, uint64(s.Parts)), field(2, s.PartsHash[:]))
	vote := slices.Concat(number(1, precommit), fixed(2, s.Height), fixed(3, uint64(s.Round)),
		field(4, slices.Concat(field(1, header[:]), field(2, parts))), field(5, at.encode()), field(6, []byte(name)))
	return append(binary.AppendUvarint(nil, uint64(len(vote))), vote...)
}

// LeafHash returns the hash of one item of a list, as in RFC 6962.
func LeafHash(item []byte) entries.Hash { return sha256.Sum256(append([]byte{0}, item...)) }

func listHash(leaves []entries.Hash) entries.Hash {
	switch len(leaves) {
	case 0:
		return sha256.Sum256(nil)
	case 1:
		return leaves[0]
	}
	half := 1 << (bits.Len(uint(len(leaves)-1)) - 1)
	left, right := listHash(leaves[:half]), listHash(leaves[half:])
	return sha256.Sum256(slices.Concat([]byte{1}, left[:], right[:]))
}

// The three kinds of protobuf field that the above needs. A zero is left out.

func number(tag byte, n uint64) []byte {
	if n == 0 {
		return nil
	}
	return binary.AppendUvarint([]byte{tag << 3}, n)
}

func fixed(tag byte, n uint64) []byte {
	if n == 0 {
		return nil
	}
	return binary.LittleEndian.AppendUint64([]byte{tag<<3 | 1}, n)
}

func field(tag byte, content []byte) []byte {
	return append(binary.AppendUvarint([]byte{tag<<3 | 2}, uint64(len(content))), content...)
}
