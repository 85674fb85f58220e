package crashes

import (
	"fmt"
	"sync"
	"testing"
)

// race runs the lines as processes at once, and counts those that succeed.
func (s scene) race(lines ...string) (succeeded int) {
	var group sync.WaitGroup
	errs := make([]error, len(lines))
	for i, line := range lines {
		group.Go(func() { errs[i] = s.process(line).Run() })
	}
	group.Wait()
	for _, err := range errs {
		if err == nil {
			succeeded++
		}
	}
	return succeeded
}

func TestProcessesShareAWalletAndALedger(t *testing.T) {
	t.Parallel()
	const n = 6
	s := newScene(t, t.TempDir())
	for _, c := range []struct {
		name                string
		line                func(i int) string
		succeeded, payloads int
	}{
		{"one new wallet", func(int) string { return "third init --ledger @net" }, 1, 0},
		{"different lots", func(i int) string { return fmt.Sprintf("maker publish @list.csv --name lot%d --out @lot%d", i, i) }, n, n},
		{"the same lot", func(int) string { return "maker publish @list.csv --name same --out @same" }, n, 1},
		{"actions on one asset", func(i int) string { return fmt.Sprint("maker log lot --name Step", i) }, n, n},
		{"one product into many sub-batches", func(i int) string { return fmt.Sprint("maker split lot --serials @serials.txt --name sub", i) }, 1, 1},
		{"one asset to many buyers", func(i int) string {
			return fmt.Sprintf("maker transfer same -o @sold%d --to %s", i, s.run("third address").Code)
		}, 1, 1},
		{"the hand-over of each", func(i int) string { return fmt.Sprint("third accept @sold", i) }, 1, 0},
	} {
		lines := make([]string, n)
		for i := range lines {
			lines[i] = c.line(i)
		}
		before := s.transactions()
		if succeeded, payloads := s.race(lines...), s.transactions()-before; succeeded != c.succeeded || payloads != c.payloads {
			t.Errorf("%s: %d succeeded with %d payloads, want %d with %d", c.name, succeeded, payloads, c.succeeded, c.payloads)
		}
	}
	s.verify("same", 3)
	s.hand("third", "same", "buyer", 3)
	for i := range n {
		s.verify(fmt.Sprint("lot", i), 3)
		s.hand("maker", fmt.Sprint("lot", i), "buyer", 3)
	}
}
