// Package recent keeps the last few results of a costly step, so that the many
// requests about one block share them.
package recent

import "sync"

// Size is how many results a [Cache] keeps.
const Size = 32

// Cache is safe for concurrent use. The zero value is empty.
type Cache[K comparable, V any] struct {
	mu      sync.Mutex
	entries [Size]*entry[K, V]
	next    int
}

type entry[K comparable, V any] struct {
	key   K
	mu    sync.Mutex
	value *V
}

// Get returns the value for a key, and calls build if there is none. Callers
// with one key take turns. A failure is not shared: the next one tries again.
func (c *Cache[K, V]) Get(key K, build func() (*V, error)) (*V, error) {
	e := c.find(key)
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.value == nil {
		value, err := build()
		if err != nil {
			return nil, err
		}
		e.value = value
	}
	return e.value, nil
}

func (c *Cache[K, V]) find(key K) *entry[K, V] {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, e := range c.entries {
		if e != nil && e.key == key {
			return e
		}
	}
	e := &entry[K, V]{key: key}
	c.entries[c.next], c.next = e, (c.next+1)%Size
	return e
}
