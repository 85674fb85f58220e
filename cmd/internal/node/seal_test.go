package node

import (
	"crypto/sha512"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/cometbft/cometbft/crypto/ed25519"
	cmtversion "github.com/cometbft/cometbft/proto/tendermint/version"
	"github.com/cometbft/cometbft/types"
	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// Minor versions of CometBFT promise no common chain, and its highest version is a withdrawn one.
func TestCometBFTIsPinned(t *testing.T) {
	found := regexp.MustCompile(`(?m)^.*github.com/cometbft/cometbft\s.*$`).FindAllString(string(must(os.ReadFile(filepath.Join(testenv.Root(t), "go.mod")))), -1)
	if !slices.Equal(found, []string{"\tgithub.com/cometbft/cometbft v0.40.1"}) {
		t.Errorf("go.mod has %q", found)
	}
}

// The ways in which a validator of a [sealCase] votes.
const (
	voteHonest = iota
	voteAbsent
	voteNil
	voteFlipped     // one bit of the signature
	voteTorsion     // R has a part of small order: only ZIP 215 accepts it
	voteOddR        // R is the identity in an encoding that is not canonical: likewise
	voteSmallKey    // the key has small order, and anyone can sign
	voteLargeS      // S is not reduced: all refuse it
	voteOtherTime   // signed for another time than it names
	voteOtherChain  // signed for another chain
	voteOtherRound  // signed for another round
	voteAsAPrevote  // signed as a prevote
	voteByNeighbour // signed with another's key
	voteKinds
)

// A sealCase is a header with a commit, made with CometBFT's own types.
type sealCase struct {
	name       string
	validators []chain.Validator
	set        *types.ValidatorSet
	header     *types.Header
	commit     *types.Commit
}

func newSealCase(seed uint64, height, seconds int64, nanos, round uint32, votes []byte) *sealCase {
	r := rand.New(rand.NewPCG(seed, 0))
	random := func(n int) []byte {
		b := make([]byte, n)
		for i := range b {
			b[i] = byte(r.Uint32())
		}
		return b
	}
	hash := func() []byte { return random(32 * min(1, r.IntN(4))) } // as in the first header, some are empty
	c := &sealCase{name: chain.Name(entries.NetworkID(random(32)), entries.Hash{})}
	type voter struct {
		kind   byte
		secret *scalar.Scalar
	}
	var seats []*types.Validator
	voters := map[entries.PublicKey]voter{}
	for i, kind := range votes {
		v := voter{kind % voteKinds, must(scalar.NewFromBytesModOrderWide(random(64)))}
		point := curve.NewEdwardsPoint().MulBasepoint(curve.ED25519_BASEPOINT_TABLE, v.secret)
		if v.kind == voteSmallKey && i < len(curve.EIGHT_TORSION) {
			point, v.secret = curve.EIGHT_TORSION[i], scalar.New()
		}
		key := entries.PublicKey(must(point.MarshalBinary()))
		voters[key], c.validators, seats = v, append(c.validators, chain.Validator{Key: key}), append(seats, types.NewValidator(ed25519.PubKey(key[:]), 1))
	}
	slices.SortFunc(c.validators, chain.Compare)
	c.set = types.NewValidatorSet(seats)
	const first, last = -62135596800, 253402300799 // the seconds that protobuf can hold
	at := time.Unix(min(max(seconds, first), last), int64(nanos%1e9)).UTC()
	c.header = &types.Header{
		Version: cmtversion.Consensus{Block: 11, App: uint64(r.IntN(2))}, ChainID: c.name, Height: max(1, height&math.MaxInt64), Time: at,
		LastBlockID:    types.BlockID{Hash: hash(), PartSetHeader: types.PartSetHeader{Total: uint32(r.IntN(3)), Hash: hash()}},
		LastCommitHash: hash(), DataHash: hash(), ValidatorsHash: c.set.Hash(), NextValidatorsHash: hash(), ConsensusHash: hash(),
		AppHash: random(32), LastResultsHash: hash(), EvidenceHash: hash(), ProposerAddress: random(20),
	}
	c.commit = &types.Commit{
		Height: c.header.Height, Round: int32(round & math.MaxInt32),
		BlockID: types.BlockID{Hash: c.header.Hash(), PartSetHeader: types.PartSetHeader{Total: 1 + uint32(r.IntN(300)), Hash: random(32)}},
	}
	for i, seat := range c.set.Validators {
		key := seat.PubKey.Bytes()
		v := voters[entries.PublicKey(key)]
		c.commit.Signatures = append(c.commit.Signatures, types.CommitSig{BlockIDFlag: types.BlockIDFlagCommit, ValidatorAddress: seat.Address, Timestamp: at})
		sig := &c.commit.Signatures[i]
		if r.IntN(2) == 0 {
			sig.Timestamp = time.Unix(r.Int64N(3)*r.Int64N(1<<32), r.Int64N(2)*r.Int64N(1e9)).UTC()
		}
		vote, name := c.commit.GetVote(int32(i)).ToProto(), c.name
		switch v.kind {
		case voteAbsent:
			*sig = types.NewCommitSigAbsent()
			continue
		case voteNil:
			sig.BlockIDFlag = types.BlockIDFlagNil
			vote = c.commit.GetVote(int32(i)).ToProto()
		case voteOtherTime:
			vote.Timestamp = time.Unix(5, 5)
		case voteOtherChain:
			name = "another"
		case voteOtherRound:
			vote.Round ^= 1
		case voteAsAPrevote:
			vote.Type--
		case voteByNeighbour:
			v.secret = scalar.One()
		}
		sig.Signature = oddSignature(v.kind, key, v.secret, must(scalar.NewFromBytesModOrderWide(random(64))), types.VoteSignBytes(name, vote), r)
	}
	return c
}

// oddSignature is Ed25519, with the oddity that a kind of vote names.
func oddSignature(kind byte, key []byte, secret, nonce *scalar.Scalar, message []byte, r *rand.Rand) []byte {
	point := curve.NewEdwardsPoint().MulBasepoint(curve.ED25519_BASEPOINT_TABLE, nonce)
	if kind == voteTorsion {
		point.Add(point, curve.EIGHT_TORSION[1+r.IntN(7)])
	}
	commitment := must(point.MarshalBinary())
	if kind == voteOddR {
		nonce, commitment = scalar.New(), must(hex.DecodeString([]string{
			"eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f", // y = p + 1
			"0100000000000000000000000000000000000000000000000000000000000080", // x = -0
		}[r.IntN(2)]))
	}
	challenge := sha512.Sum512(slices.Concat(commitment, key, message))
	s := must(scalar.NewFromBytesModOrderWide(challenge[:]))
	response := must(s.Add(s.Mul(s, secret), nonce).MarshalBinary())
	if kind == voteLargeS {
		carry := 0
		for i, b := range must(hex.DecodeString("edd3f55c1a631258d69cf7a2def9de1400000000000000000000000000000010")) {
			carry += int(response[i]) + int(b)
			response[i], carry = byte(carry), carry>>8
		}
	}
	signature := slices.Concat(commitment, response)
	if kind == voteFlipped {
		signature[r.IntN(len(signature))] ^= 1 << r.IntN(8)
	}
	return signature
}

// tamper changes the header or the commit after the votes, and reports whether it did.
func (c *sealCase) tamper(how byte) bool {
	h := c.header
	fields := []*[]byte{
		(*[]byte)(&h.LastCommitHash), (*[]byte)(&h.DataHash), (*[]byte)(&h.NextValidatorsHash), (*[]byte)(&h.ConsensusHash), (*[]byte)(&h.AppHash),
		(*[]byte)(&h.LastResultsHash), (*[]byte)(&h.EvidenceHash), (*[]byte)(&h.ProposerAddress), (*[]byte)(&h.LastBlockID.Hash),
		(*[]byte)(&c.commit.BlockID.PartSetHeader.Hash),
	}
	others := []func(){
		func() { h.Version.App++ },
		func() { h.Height = h.Height%math.MaxInt64 + 1 },
		func() { h.Time = time.Unix(h.Time.Unix(), int64(h.Time.Nanosecond()^1)) },
		func() { c.commit.Round ^= 1 },
		func() { c.commit.BlockID.PartSetHeader.Total++ },
		func() { c.commit.Signatures = append(c.commit.Signatures, types.NewCommitSigAbsent()) },
	}
	switch i := int(how) - 1; {
	case i < 0 || i >= len(fields)+len(others):
		return false
	case i < len(fields):
		*fields[i] = make([]byte, 32)
	default:
		others[i-len(fields)]()
	}
	return true
}

// agree returns whether both checks accept the case, and fails if they differ.
func (c *sealCase) agree(t *testing.T) bool {
	// A seal has no second height or hash, so its commit always claims its header.
	c.commit.Height, c.commit.BlockID.Hash = c.header.Height, c.header.Hash()
	seal, id := must(newSeal(c.header, c.commit)), c.commit.BlockID
	if got := seal.HeaderHash(c.name, c.validators); !slices.Equal(got[:], id.Hash) {
		t.Fatalf("the header's hash is %x, and CometBFT's %x", got[:], id.Hash)
	}
	ours, theirs := seal.Verify(c.name, c.validators), c.set.VerifyCommit(c.name, id, c.header.Height, c.commit)
	if (ours == nil) != (theirs == nil) {
		t.Fatalf("the seal's check gives %v, and CometBFT's %v", ours, theirs)
	}
	return ours == nil
}

func TestSealsPassExactlyWhenCometBFTsCommitsDo(t *testing.T) {
	for kind := range byte(voteKinds) {
		counts := slices.Contains([]byte{voteHonest, voteTorsion, voteOddR, voteSmallKey}, kind)
		harmless := counts || kind == voteAbsent || kind == voteNil
		for _, c := range []struct {
			votes []byte
			want  bool
		}{{[]byte{kind}, counts}, {[]byte{kind, 0, 0}, counts}, {[]byte{kind, 0, 0, 0}, harmless}, {[]byte{kind, kind, 0, 0}, counts}} {
			if got := newSealCase(uint64(kind), 7, 1_800_000_000, 1, 0, c.votes).agree(t); got != c.want {
				t.Errorf("the votes %v pass: %v", c.votes, got)
			}
		}
	}
	for how := byte(1); ; how++ {
		c := newSealCase(1, 7, 1_800_000_000, 1, 2, make([]byte, 4))
		if !c.tamper(how) {
			break
		}
		if c.agree(t) {
			t.Errorf("a header passes after change %d", how)
		}
	}
}

// FuzzSealAgainstCometBFT holds a client's check of a header to CometBFT's own:
// the same hash of header and validators, and the same verdict on the votes.
func FuzzSealAgainstCometBFT(f *testing.F) {
	f.Add(uint64(0), int64(1), int64(0), uint32(0), uint32(0), byte(0), []byte{voteHonest})
	f.Add(uint64(1), int64(math.MaxInt64), int64(math.MinInt64), uint32(1), uint32(math.MaxInt32), byte(0), []byte{voteTorsion, voteOddR, voteSmallKey, voteNil})
	f.Add(uint64(2), int64(300), int64(math.MaxInt64), uint32(999_999_999), uint32(1), byte(5), make([]byte, 7))
	f.Add(uint64(3), int64(1), int64(0), uint32(0), uint32(0), byte(12), []byte{voteSmallKey}) // its vote holds for any header
	f.Fuzz(func(t *testing.T, seed uint64, height, seconds int64, nanos, round uint32, how byte, votes []byte) {
		if len(votes) == 0 || len(votes) > 20 {
			return
		}
		c := newSealCase(seed, height, seconds, nanos, round, votes)
		c.tamper(how)
		c.agree(t)
	})
}
