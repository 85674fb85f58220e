package ledger

import (
	"sync"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// A Memory keeps the newest checkpoint in a wallet's file, which other processes
// may be advancing too. It is safe for concurrent use.
type Memory struct {
	Keys *keystore.Keystore
	Warn func(format string, args ...any)

	mu              sync.Mutex
	network         entries.NetworkID
	newest, written chain.Checkpoint
	writtenAt       time.Time
}

// Load returns the newest checkpoint of a network, or nil.
func (m *Memory) Load(network entries.NetworkID) (*chain.Checkpoint, error) {
	if err := m.Flush(); err != nil {
		return nil, err
	}
	return keystore.Checkpoints.Get(m.Keys, network)
}

// Save notes a newer checkpoint. It is written at once, unless all that is new
// is the height and the last write was within a second.
func (m *Memory) Save(network entries.NetworkID, c chain.Checkpoint) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.network, m.newest = network, c
	if c.Height = m.written.Height; c == m.written && time.Since(m.writtenAt) < time.Second {
		return
	}
	if err := m.write(); err != nil {
		m.Warn("the wallet could not keep its checkpoint: %v", err)
	}
}

// Flush writes what [Memory.Save] has held back.
func (m *Memory) Flush() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.write()
}

func (m *Memory) write() error {
	if m.newest == m.written {
		return nil
	}
	err := keystore.Checkpoints.PutIf(m.Keys, m.network, m.newest, func(old *chain.Checkpoint) bool {
		return old.Chain == m.newest.Chain && old.Height < m.newest.Height && old.Number <= m.newest.Number && old.Era <= m.newest.Era
	})
	if err == nil {
		m.written, m.writtenAt = m.newest, time.Now()
	}
	return err
}
