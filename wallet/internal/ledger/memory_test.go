package ledger_test

import (
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

func TestNoProcessTakesTheCheckpointBack(t *testing.T) {
	keys, _ := wallettest.NewKeys(t)
	network, newest := entries.NetworkID{1}, chain.Checkpoint{Height: 5, Number: 2, Era: 1}
	for _, c := range []chain.Checkpoint{
		{Height: 3}, newest, {Height: 4, Number: 2, Era: 1}, {Height: 9, Number: 1, Era: 1}, {Height: 9, Number: 2}, {Chain: entries.Hash{1}, Height: 9, Number: 2, Era: 1},
	} {
		(&ledger.Memory{Keys: keys, Warn: t.Errorf}).Save(network, c)
	}
	if got := wallettest.Must((&ledger.Memory{Keys: keys}).Load(network)); *got != newest {
		t.Errorf("the wallet has %+v", *got)
	}
}

func TestANewRosterIsWrittenAtOnceAndAFailureIsNotSilent(t *testing.T) {
	keys, folder := wallettest.NewKeys(t)
	network, warnings := entries.NetworkID{1}, 0
	memory := &ledger.Memory{Keys: keys, Warn: func(string, ...any) { warnings++ }}
	wantStored := func(height uint64) {
		t.Helper()
		if got := wallettest.Must(keystore.Checkpoints.Get(keys, network)); got.Height != height {
			t.Errorf("the wallet has the height %d, want %d", got.Height, height)
		}
	}
	memory.Save(network, chain.Checkpoint{Height: 1})
	memory.Save(network, chain.Checkpoint{Height: 2, Number: 1})
	wantStored(2)

	undo := folder.RefuseWrites()
	if memory.Save(network, chain.Checkpoint{Height: 3, Number: 2}); warnings != 1 || memory.Flush() == nil {
		t.Errorf("there were %d warnings", warnings)
	}
	undo()
	wallettest.Check(memory.Flush())
	wantStored(3)
}
