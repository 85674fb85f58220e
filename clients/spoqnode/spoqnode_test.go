package spoqnode_test

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/spoqchain/spoq/clients/spoqnode"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

func TestOpenRefusesABadConfiguration(t *testing.T) {
	urls := []string{"http://127.0.0.1"}
	for name, config := range map[string]spoqnode.Config{
		"no network":       {URLs: urls},
		"no node":          {Network: network},
		"a bad checkpoint": {Network: network, URLs: urls, Checkpoint: "42"},
	} {
		if _, err := spoqnode.Open(config); err == nil {
			t.Errorf("%s was taken", name)
		}
	}
}

func TestACheckpointAndAnAgeCarryOver(t *testing.T) {
	n := testnet.New(1, entries.LSAG)
	c := nodetest.New(t, n)
	lagging := c.Node()
	lagging.Freeze()
	read := func(config spoqnode.Config) ([][]byte, error) {
		config.Network = n.ID
		ledger := fuzztest.Must(spoqnode.Open(config))
		defer ledger.Close()
		return fuzztest.Must(ledger.Snapshot(t.Context())).Read(t.Context(), n.ID.Member("Acme"))
	}

	n.Join("Acme", entries.Producer)
	c.SetClock(func() time.Time { return time.Now().Add(-time.Hour) })
	urls := []string{lagging.URL, c.Node().URL}
	writer := fuzztest.Must(spoqnode.Open(spoqnode.Config{Network: n.ID, URLs: urls, MaxAge: 24 * time.Hour}))
	defer writer.Close()
	if writer.Checkpoint() != "" {
		t.Error("it has a checkpoint before it has asked")
	}
	fuzztest.Check(writer.Submit(t.Context(), n.Ledger.Accepted[1]))

	values, err := read(spoqnode.Config{URLs: urls, Checkpoint: writer.Checkpoint(), MaxAge: 24 * time.Hour})
	if err != nil || !bytes.Equal(values[0], n.Ledger.State[n.ID.Member("Acme")]) {
		t.Errorf("the next run does not see the write: %v", err)
	}
	if _, err := read(spoqnode.Config{URLs: urls[1:]}); !errors.Is(err, chain.ErrStale) {
		t.Errorf("a state of an hour ago: %v", err)
	}
}
