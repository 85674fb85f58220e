package tp

import (
	"cmp"
	"fmt"
	"iter"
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

// settle verifies the claims, empties the backlog, and names the first that fails.
func (b backlog) settle() error {
	defer clear(b)
	for number, err := range b.faults {
		return payloadError(number, err)
	}
	return nil
}
