package node

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/cometbft/cometbft/consensus"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cometbft/cometbft/types"
)

// wal returns a log with an end mark for each number up to 0, by its size, and a step for each other.
func wal(numbers ...int64) []byte {
	var out bytes.Buffer
	for _, n := range numbers {
		message := &consensus.TimedWALMessage{Time: time.Unix(1, 0), Msg: types.EventDataRoundState{Height: n}}
		if n <= 0 {
			message.Msg = consensus.EndHeightMessage{Height: -n}
		}
		check(consensus.NewWALEncoder(&out).Encode(message))
	}
	return out.Bytes()
}

func TestTheWALIsWholeAtEachStart(t *testing.T) {
	type files = map[string][]byte
	cases := []struct {
		files files
		want  []int64
	}{
		{nil, []int64{-7}},
		{files{"wal": wal(0, 1, -6, 2, -7, 3, 4), ".spoq-1.part": {1}}, []int64{-7, 3, 4}},
		{files{"wal": wal(-2, 3, 4)}, []int64{-7, 3, 4}}, // the mark is missing
		{files{"wal.998": wal(-5, 1), "wal.999": wal(2, -7, 3), "wal.1000": wal(4), "wal": wal(5)}, []int64{-7, 3, 4, 5}},
		{files{"wal.000": wal(-7, 3)}, []int64{-7, 3}}, // killed as it began a new file
	}
	for _, cut := range []int{1, 4, 8, len(wal(4)) - 1} {
		cases = append(cases, cases[0])
		cases[len(cases)-1].files, cases[len(cases)-1].want = files{"wal": append(wal(-7, 3), wal(4)[:cut]...)}, []int64{-7, 3}
	}
	for i, c := range cases {
		dir := t.TempDir()
		for name, content := range c.files {
			check(os.WriteFile(filepath.Join(dir, name), content, 0o600))
		}
		check(renewWAL(dir, 7))
		var got []int64
		for decoder := consensus.NewWALDecoder(bytes.NewReader(must(os.ReadFile(filepath.Join(dir, walHead))))); ; {
			message, err := decoder.Decode()
			if errors.Is(err, io.EOF) {
				break
			}
			switch m := must(message, err).Msg.(type) {
			case consensus.EndHeightMessage:
				got = append(got, -m.Height)
			case types.EventDataRoundState:
				got = append(got, m.Height)
			}
		}
		if left := must(os.ReadDir(dir)); !slices.Equal(got, c.want) || len(left) != 1 {
			t.Errorf("case %d: the log is %v, in %d files", i, got, len(left))
		}
	}
}

func TestNoRestartSignsASecondVote(t *testing.T) {
	f, key := folder(t.TempDir()), newKey()
	sign := func(height int64, block byte) error {
		hash := bytes.Repeat([]byte{block}, 32)
		id := cmtproto.BlockID{Hash: hash, PartSetHeader: cmtproto.PartSetHeader{Total: 1, Hash: hash}}
		return must(f.signer(key)).SignVote("chain", &cmtproto.Vote{Type: cmtproto.PrecommitType, Height: height, BlockID: id})
	}
	check(sign(5, 1))
	if sign(5, 2) == nil || sign(4, 1) == nil {
		t.Error("it signs another block, or an earlier one")
	}
	if err := errors.Join(sign(5, 1), sign(6, 2)); err != nil {
		t.Errorf("it does not repeat its vote, or go on: %v", err)
	}
	check(os.WriteFile(f.path(signedFolder, signedFile), []byte("{"), 0o600))
	if _, err := f.signer(key); err == nil {
		t.Error("a damaged last vote counts as none")
	}
}

func TestAValidatorThatLostItsLastVoteSignsNothingThatPeersHave(t *testing.T) {
	var peers int64
	signer := &forgetful{must(folder(t.TempDir()).signer(newKey())), func() int64 { return peers }}
	vote := func(height int64) error {
		return signer.SignVote("chain", &cmtproto.Vote{Type: cmtproto.PrevoteType, Height: height})
	}
	for _, peers = range []int64{0, 6} {
		if vote(5) == nil || signer.SignProposal("chain", &cmtproto.Proposal{Height: 5}) == nil {
			t.Errorf("it signs at height 5 while its peers are at %d", peers)
		}
	}
	if err := errors.Join(vote(6), vote(7)); err != nil {
		t.Errorf("it does not go on once it has caught up: %v", err)
	}
}
