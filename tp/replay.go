package tp

import (
	"errors"
	"fmt"
	"iter"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/ring"
)

// Replay applies a ledger's payloads, oldest first, to an empty state, and
// returns the state that results. It checks all that [Processor.Apply] does,
// but verifies ring signatures in batches. Its error names the payload at
// fault, counted from 1, and wraps the [*Refusal].
func Replay(payloads iter.Seq[*Payload]) (State, error) {
	const batchSize = 256
	var (
		processor Processor
		state     = State{}
		open      [len(roles)]batch // one ring for each role at a time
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
			return nil, errors.Join(open[0].verify(), open[1].verify(), payloadError(count, err))
		}
		for _, r := range records {
			state[r.Address] = r.Value
		}
		if c == nil {
			continue
		}
		b := &open[p.Role.Role-entries.Producer]
		if len(b.claims) == batchSize || len(b.claims) > 0 && b.claims[0].ring != c.ring {
			if err := b.verify(); err != nil {
				return nil, err
			}
		}
		b.claims, b.numbers = append(b.claims, c), append(b.numbers, count)
	}
	if err := errors.Join(open[0].verify(), open[1].verify()); err != nil {
		return nil, err
	}
	return state, nil
}

func payloadError(number int, err error) error { return fmt.Errorf("payload %d: %w", number, err) }

// A batch is claims on one ring, with the numbers of their payloads.
type batch struct {
	claims  []*claim
	numbers []int
}

// verify checks the claims and empties the batch.
func (b *batch) verify() error {
	claims, numbers := b.claims, b.numbers
	*b = batch{}
	if len(claims) == 0 {
		return nil
	}
	items := make([]ring.Signed, len(claims))
	for i, c := range claims {
		items[i] = c.Signed
	}
	tags, batchErr := claims[0].ring.VerifyBatch(items)
	for i, c := range claims {
		var err error
		if batchErr != nil {
			err = c.verify()
		} else {
			err = c.matches(tags[i])
		}
		if err != nil {
			return payloadError(numbers[i], err)
		}
	}
	return batchErr
}
