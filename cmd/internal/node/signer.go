package node

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"

	"github.com/cometbft/cometbft/crypto"
	cmted25519 "github.com/cometbft/cometbft/crypto/ed25519"
	cmtjson "github.com/cometbft/cometbft/libs/json"
	"github.com/cometbft/cometbft/privval"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"

	"github.com/spoqchain/spoq/internal/system/atomicfile"
)

const signedFile = "last.json"

// neverVoted writes down that a new key has no last vote. A key without such a
// file was restored, and may have signed anything.
func (f folder) neverVoted() error {
	if err := os.MkdirAll(f.path(signedFolder), 0o700); err != nil || exists(f.path(signedFolder, signedFile)) {
		return err
	}
	return atomicfile.Create(f.path(signedFolder, signedFile), atomicfile.Bytes([]byte("{}\n")))
}

// signer returns CometBFT's signer, which writes down each vote before it gives it.
func (f folder) signer(key ed25519.PrivateKey) (*privval.FilePV, error) {
	if err := os.MkdirAll(f.path(signedFolder), 0o700); err != nil {
		return nil, err
	}
	drafts, err := os.ReadDir(f.path(signedFolder))
	if err != nil {
		return nil, err
	}
	for _, draft := range drafts {
		if strings.HasPrefix(draft.Name(), "write-file-atomic-") {
			_ = os.Remove(f.path(signedFolder, draft.Name())) // left by a kill, and harmless
		}
	}
	path := f.path(signedFolder, signedFile)
	signer := privval.NewFilePV(cmted25519.PrivKey(key), "", path)
	file, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return signer, nil
	} else if err == nil {
		err = cmtjson.Unmarshal(file, &signer.LastSignState)
	}
	if err != nil {
		return nil, fmt.Errorf("%s, the node's last vote: %w", path, err)
	}
	return signer, nil
}

// unseated is a signer that names another key when it is first asked.
//
// That answer only decides whether the node fetches missed blocks in bulk. A
// validator that holds a third of the votes does not, as the chain cannot have
// gone on without it. But CometBFT rounds the third down, so that one of four
// or five does not either, and on a busy network would never catch up. Nor
// does a lone founder, even one that has lost its blocks.
type unseated struct {
	types.PrivValidator
	asked atomic.Bool
}

func (u *unseated) GetPubKey() (crypto.PubKey, error) {
	if u.asked.Swap(true) {
		return u.PrivValidator.GetPubKey()
	}
	return cmted25519.GenPrivKey().PubKey(), nil
}

// forgetful is the signer of a lone validator that has lost its last vote. A
// catch-up ends a block or two early, and it must not make those again. So its
// first vote waits until its peers are at the same height.
type forgetful struct {
	*privval.FilePV
	peersHeight func() int64 // the highest that a peer is deciding, or 0
}

func (f *forgetful) mayBegin(height int64) error {
	if f.LastSignState.Height == 0 && f.peersHeight() != height {
		return errors.New("the node does not know its last vote, and has not caught up")
	}
	return nil
}

func (f *forgetful) SignVote(chainID string, vote *cmtproto.Vote) error {
	if err := f.mayBegin(vote.Height); err != nil {
		return err
	}
	return f.FilePV.SignVote(chainID, vote)
}

func (f *forgetful) SignProposal(chainID string, proposal *cmtproto.Proposal) error {
	if err := f.mayBegin(proposal.Height); err != nil {
		return err
	}
	return f.FilePV.SignProposal(chainID, proposal)
}
