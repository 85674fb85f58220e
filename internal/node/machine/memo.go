package machine

import (
	"sync"

	"github.com/spoqchain/spoq/entries"
)

// A memo is the outcome of a payload that was accepted, and the fingerprint of
// what it read. The rules depend on nothing else, so a memo changes no result:
// it spares a block the signatures that the door has checked.
type memo struct {
	outcome
	seen entries.Hash
}

// memos holds two generations, and drops the older when the newer is full.
type memos struct {
	mu           sync.Mutex
	newer, older map[entries.Hash]memo
	size         int // of newer, in bytes, roughly
}

func (m *memos) get(payload entries.Hash) (memo, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	found, ok := m.newer[payload]
	if !ok {
		found, ok = m.older[payload]
	}
	return found, ok
}

func (m *memos) put(payload entries.Hash, found memo) {
	const generation, overhead = 16 << 20, 192
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.newer == nil || m.size > generation {
		m.newer, m.older, m.size = map[entries.Hash]memo{}, m.newer, 0
	}
	m.newer[payload] = found
	m.size += overhead + len(found.reads)*len(entries.Address{})
	for _, r := range found.records {
		m.size += overhead + cap(r.Value)
	}
}

// forget drops the memo of a payload that has taken effect, and so cannot again.
func (m *memos) forget(payload entries.Hash) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.newer, payload)
	delete(m.older, payload)
}
