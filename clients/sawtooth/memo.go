package sawtooth

import (
	"bytes"
	"context"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/spoqchain/spoq/internal/node/recent"
)

// A memo keeps the last values that the nodes agreed on, since the verdicts of one
// delivery read mostly the same few, and reads take turns. A block's state never
// changes, but a value is soon forgotten, lest a wrong answer outlive its cause.
type memo struct {
	slots recent.Cache[memoKey, memoSlot]
}

type memoKey struct{ head, address string }

type memoSlot struct {
	lock  *semaphore.Weighted // unlike the cache's, one that a caller can give up on
	value []byte
	until time.Time
}

func (m *memo) get(ctx context.Context, key memoKey, keep time.Duration, read func() ([]byte, error)) ([]byte, error) {
	slot, _ := m.slots.Get(key, func() (*memoSlot, error) { return &memoSlot{lock: semaphore.NewWeighted(1)}, nil })
	if err := slot.lock.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer slot.lock.Release(1)
	if !time.Now().Before(slot.until) {
		value, err := read()
		if err != nil {
			return nil, err
		}
		slot.value, slot.until = value, time.Now().Add(keep)
	}
	return bytes.Clone(slot.value), nil
}
