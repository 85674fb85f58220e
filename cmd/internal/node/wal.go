package node

import (
	"bufio"
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/cometbft/cometbft/consensus"
)

// walHead is the file that CometBFT writes. It renames full ones to wal.000 and so on.
const walHead = "wal"

// renewWAL makes CometBFT's write-ahead log fit for a start after this many
// blocks: their end mark, and then the whole messages that followed the last mark.
//
// CometBFT can append to a torn message, and then loses all that follows. It
// also replays nothing without the mark, which a kill or a catch-up leaves out.
// A validator would thus forget its votes, yet refuse to give them again.
func renewWAL(dir string, blocks int64) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	all, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	var files []string
	for _, file := range all {
		if full, _ := filepath.Match(walHead+".[0-9]*", file.Name()); full {
			files = append(files, file.Name())
		}
	}
	slices.SortFunc(files, func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) })
	var tail []*consensus.TimedWALMessage
	for _, name := range slices.Backward(append(files, walHead)) {
		messages, marked, err := walTail(filepath.Join(dir, name))
		if err != nil {
			return err
		}
		if tail = append(messages, tail...); marked {
			break
		}
	}
	mark := &consensus.TimedWALMessage{Time: time.Now(), Msg: consensus.EndHeightMessage{Height: blocks}}
	err = replace(filepath.Join(dir, walHead), func(file *os.File) error {
		encoder := consensus.NewWALEncoder(file)
		for _, message := range slices.Insert(tail, 0, mark) {
			if err := encoder.Encode(message); err != nil {
				return err
			}
		}
		return nil
	})
	for _, file := range all {
		if err == nil && file.Name() != walHead {
			err = os.Remove(filepath.Join(dir, file.Name()))
		}
	}
	return err
}

// walTail returns a file's messages from its last mark to the first torn one.
func walTail(path string) (messages []*consensus.TimedWALMessage, marked bool, _ error) {
	file, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, false, nil
	} else if err != nil {
		return nil, false, err
	}
	defer file.Close()
	for decoder := consensus.NewWALDecoder(bufio.NewReader(file)); ; {
		message, err := decoder.Decode()
		if err != nil {
			return messages, marked, nil // the end, whole or torn
		}
		if _, end := message.Msg.(consensus.EndHeightMessage); end {
			messages, marked = nil, true
		} else {
			messages = append(messages, message)
		}
	}
}
