package tp

import (
	"maps"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
	"github.com/spoqchain/spoq/ring"
)

// Job is one payload for [Processor.ApplyEach], with its outcome.
type Job struct {
	Payload *Payload
	State   State

	Records []entries.Record
	Err     error
}

// ApplyEach gives each job the outcome that [Processor.Apply] would, and
// verifies their ring signatures in batches. No job sees another's records.
func (pr *Processor) ApplyEach(jobs []Job) {
	open := backlog{}
	for i := range jobs {
		var c *claim
		if jobs[i].Records, c, jobs[i].Err = pr.apply(jobs[i].Payload, jobs[i].State); c != nil {
			open[c.ring] = append(open[c.ring], numbered{c, i})
		}
	}
	for i, err := range open.faults {
		jobs[i].Records, jobs[i].Err = nil, err
	}
}

// A backlog is the claims that are still to be verified, by their ring.
type backlog map[*anyring.Ring][]numbered

// numbered is a claim with the number of its payload.
type numbered struct {
	*claim
	number int
}

// faults yields the claims that fail, by ascending number. Only a ring whose
// batch fails has its claims verified one by one.
func (b backlog) faults(yield func(int, error) bool) {
	maps.DeleteFunc(b, allHold)
	suspects := slices.Concat(slices.Collect(maps.Values(b))...)
	slices.SortFunc(suspects, func(a, b numbered) int { return a.number - b.number })
	for _, c := range suspects {
		if err := c.verify(); err != nil && !yield(c.number, err) {
			return
		}
	}
}

func allHold(keys *anyring.Ring, claims []numbered) bool {
	items, claimed := make([]ring.Signed, len(claims)), make([]ring.Tag, len(claims))
	for i, c := range claims {
		items[i], claimed[i] = c.Signed, c.tag
	}
	tags, _ := keys.VerifyBatch(items) // a batch that fails has no tags
	return slices.Equal(tags, claimed)
}
