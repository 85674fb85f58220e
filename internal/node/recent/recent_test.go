package recent_test

import (
	"errors"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/internal/node/recent"
)

func TestCallersShareOneResultUntilItIsOld(t *testing.T) {
	var cache recent.Cache[int, int]
	var all sync.WaitGroup
	built := 0
	get := func(key int) {
		value, err := cache.Get(key, func() (*int, error) {
			built++
			return &key, nil
		})
		if err != nil || *value != key {
			t.Errorf("key %d: %v", key, err)
		}
	}
	for range 8 {
		all.Go(func() { get(0) })
	}
	all.Wait()
	for key := range recent.Size {
		get(key)
	}
	if built != recent.Size {
		t.Errorf("%d keys were built %d times", recent.Size, built)
	}
	get(recent.Size)
	if get(0); built != recent.Size+2 {
		t.Error("the oldest result was kept")
	}
}

func TestAFailureIsNotShared(t *testing.T) {
	var cache recent.Cache[int, int]
	bad := errors.New("bad")
	if value, err := cache.Get(1, func() (*int, error) { return new(1), bad }); value != nil || !errors.Is(err, bad) {
		t.Errorf("got %v, %v", value, err)
	}
	if value, err := cache.Get(1, func() (*int, error) { return new(2), nil }); err != nil || *value != 2 {
		t.Errorf("after a failure: %v", err)
	}
}
