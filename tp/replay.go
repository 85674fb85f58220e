package tp

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/spoqchain/spoq/internal/core/anyring"
	"github.com/spoqchain/spoq/ring"
)

// Replay applies a ledger's payloads, oldest first, to an empty state, and
// returns the state that results. It checks all that [Processor.Apply] does,
// but verifies ring signatures in batches. Its error names the first payload at
// fault, counted from 1, and wraps the [*Refusal].
func Replay(payloads iter.Seq[*Payload]) (State, error) {
	const maxBatch, maxRings = 256, 8 // these bound what is held back
	var (
		processor Processor
		state     = State{}
		open      = backlog{}
		count     int
	)
	for p := range payloads {
		count++
		reads, _ := p.Addresses()
		read := make(State, len(reads))
		for _, address := range reads {
			read[address] = state[address]
		}
		records, c, err := processor.apply(p, read)
		if err != nil {
			return nil, cmp.Or(open.settle(), payloadError(count, err))
		}
		for _, r := range records {
			state[r.Address] = r.Value
		}
		if c == nil {
			continue
		}
		open[c.ring] = append(open[c.ring], numbered{c, count})
		if len(open[c.ring]) == maxBatch || len(open) == maxRings {
			if err := open.settle(); err != nil {
				return nil, err
			}
		}
	}
	if err := open.settle(); err != nil {
		return nil, err
	}
	return state, nil
}

func payloadError(number int, err error) error { return fmt.Errorf("payload %d: %w", number, err) }

// A backlog is the claims that are still to be verified, by their ring.
type backlog map[*anyring.Ring][]numbered

// numbered is a claim with the number of its payload.
type numbered struct {
	*claim
	number int
}

// settle verifies the claims and empties the backlog. Only a ring whose batch
// fails has its claims verified one by one.
func (b backlog) settle() error {
	defer clear(b)
	maps.DeleteFunc(b, allHold)
	suspects := slices.Concat(slices.Collect(maps.Values(b))...)
	slices.SortFunc(suspects, func(a, b numbered) int { return a.number - b.number })
	for _, c := range suspects {
		if err := c.verify(); err != nil {
			return payloadError(c.number, err)
		}
	}
	return nil
}

func allHold(keys *anyring.Ring, claims []numbered) bool {
	items, claimed := make([]ring.Signed, len(claims)), make([]ring.Tag, len(claims))
	for i, c := range claims {
		items[i], claimed[i] = c.Signed, c.tag
	}
	tags, _ := keys.VerifyBatch(items) // a batch that fails has no tags
	return slices.Equal(tags, claimed)
}
