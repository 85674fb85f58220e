package nodefile

import (
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
)

// A History lists every payload that took effect on a network, oldest first.
type History = iter.Seq2[[]byte, error]

// maxHistory bounds the bytes of a history's payloads. Only tests change it.
var maxHistory uint64 = 16 << 30

// Payloads returns a history that is in memory.
func Payloads(payloads [][]byte) History {
	return func(yield func([]byte, error) bool) {
		for _, payload := range payloads {
			if !yield(payload, nil) {
				return
			}
		}
	}
}

// A tally is how much of a history has passed.
type tally struct{ payloads, bytes uint64 }

// bound returns a history that counts, and ends with an error past the limit.
func (t *tally) bound(history History) History {
	return func(yield func([]byte, error) bool) {
		for payload, err := range history {
			if t.payloads, t.bytes = t.payloads+1, t.bytes+uint64(len(payload)); err == nil && t.bytes > maxHistory {
				payload, err = nil, fmt.Errorf("a founding's history has at most %d bytes", maxHistory)
			}
			if !yield(payload, err) || err != nil {
				return
			}
		}
	}
}

// writeHistory writes one block for each page that the chain's log will have.
func writeHistory(w io.Writer, history History, want uint64) error {
	var (
		seen  tally
		page  chain.Page
		block [][]byte
	)
	for payload, err := range seen.bound(history) {
		if err != nil {
			return err
		}
		block, page.Count, page.Size = append(block, payload), page.Count+1, page.Size+uint64(len(payload))
		if page.Full() || seen.payloads == want {
			if _, err := w.Write(armor.History.Encode(codec.Encode(block))); err != nil {
				return err
			}
			page, block = chain.Page{}, nil
		}
	}
	if seen.payloads != want {
		return fmt.Errorf("the history has %d payloads, and the founding is for %d", seen.payloads, want)
	}
	return nil
}

func readHistory(blocks *armor.Reader, count uint64) History {
	return new(tally).bound(func(yield func([]byte, error) bool) {
		for left := count; left > 0; {
			block, err := readBlock(blocks, left)
			if err != nil {
				yield(nil, fmt.Errorf("the founding is damaged or cut short after payload %d of %d: %w", count-left, count, err))
				return
			}
			for _, payload := range block {
				if left--; !yield(payload, nil) {
					return
				}
			}
		}
	})
}

func readBlock(blocks *armor.Reader, left uint64) ([][]byte, error) {
	raw, err := blocks.Next(armor.History)
	if err != nil {
		return nil, err
	}
	block, err := codec.Decode[[][]byte](raw)
	if err != nil {
		return nil, err
	}
	if len(*block) == 0 || uint64(len(*block)) > left {
		return nil, errors.New("a block of its history has no payload, or too many")
	}
	return *block, nil
}
