package node

import (
	"errors"

	"github.com/cometbft/cometbft/types"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
)

var errUnsealable = errors.New("a header or its commit is malformed")

// newSeal returns what a client needs of a header and a commit for it.
func newSeal(h *types.Header, c *types.Commit) (*chain.Seal, error) {
	const size = len(entries.Hash{})
	if len(h.AppHash) != size || len(c.BlockID.PartSetHeader.Hash) != size {
		return nil, errUnsealable
	}
	s := &chain.Seal{
		Height: uint64(h.Height), Time: chain.At(h.Time), Root: entries.Hash(h.AppHash),
		Round: uint32(c.Round), Parts: c.BlockID.PartSetHeader.Total, PartsHash: entries.Hash(c.BlockID.PartSetHeader.Hash),
		Votes: make([]*chain.Vote, len(c.Signatures)),
	}
	version, err := h.Version.Marshal()
	if err != nil {
		return nil, err
	}
	lastID := h.LastBlockID.ToProto()
	last, err := lastID.Marshal()
	if err != nil {
		return nil, err
	}
	for i, field := range [len(s.Rest)][]byte{
		version, last, wrapped(h.LastCommitHash), wrapped(h.DataHash), wrapped(h.NextValidatorsHash),
		wrapped(h.ConsensusHash), wrapped(h.LastResultsHash), wrapped(h.EvidenceHash), wrapped(h.ProposerAddress),
	} {
		s.Rest[i] = chain.LeafHash(field)
	}
	for i, vote := range c.Signatures {
		if vote.BlockIDFlag != types.BlockIDFlagCommit {
			continue
		}
		if len(vote.Signature) != len(entries.Signature{}) {
			return nil, errUnsealable
		}
		s.Votes[i] = &chain.Vote{Time: chain.At(vote.Timestamp), Signature: entries.Signature(vote.Signature)}
	}
	return s, nil
}

// wrapped returns protobuf's BytesValue.
func wrapped(value []byte) []byte {
	if len(value) == 0 {
		return nil
	}
	return protowire.AppendBytes(protowire.AppendTag(nil, 1, protowire.BytesType), value)
}
