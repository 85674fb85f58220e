package scheme

import (
	"sync"
	"sync/atomic"
)

// Each calls do(0) to do(n−1) on up to the given number of goroutines, the
// caller's among them, and returns when all calls have.
func Each(workers, n int, do func(i int)) {
	var next atomic.Int64
	work := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			do(i)
		}
	}
	var wg sync.WaitGroup
	for range min(workers, n) - 1 {
		wg.Go(work)
	}
	work()
	wg.Wait()
}
