package processor

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
)

// A journal file is the header, then a ring of slots. A slot is a serial number
// and the mark of a request.
const (
	journalHeader = "spoq processor journal, format 1"
	journalSlots  = 1 << 14
	serialSize    = 8
	slotSize      = serialSize + sha256.Size
)

// journal remembers the latest requests whose writes were sent to the validator.
//
// A validator that gets no answer repeats a request in the same context, which
// still holds those writes. Judged against them, a good payload looks like a
// replay of itself, and this node alone would reject a block.
//
// The file is never synced. It has to outlast the process but not the machine,
// which takes the validator's contexts with it.
type journal struct {
	mu     sync.Mutex
	file   *os.File // nil keeps the journal in memory only
	slots  []byte
	serial uint64 // of the latest slot
}

func openJournal(path string) (*journal, error) {
	j := &journal{slots: make([]byte, journalSlots*slotSize)}
	if path == "" {
		return j, nil
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	j.file = file
	if err := j.load(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return j, nil
}

func (j *journal) load() error {
	foreign := fmt.Errorf("%s is some other file, and was left as it is", j.file.Name())
	if info, err := j.file.Stat(); err != nil {
		return err
	} else if !info.Mode().IsRegular() {
		return foreign
	}
	old, err := io.ReadAll(io.LimitReader(j.file, int64(len(journalHeader)+len(j.slots))))
	if err != nil {
		return err
	}
	slots, ours := bytes.CutPrefix(old, []byte(journalHeader))
	if !ours && len(old) > 0 {
		return foreign
	}
	copy(j.slots, slots)
	for at := 0; at < len(j.slots); at += slotSize {
		j.serial = max(j.serial, binary.BigEndian.Uint64(j.slots[at:]))
	}
	// Claim the space now, so that a disk that fills up later does no harm.
	_, err = j.file.WriteAt(append([]byte(journalHeader), j.slots...), 0)
	return err
}

func mark(request wire.Process) []byte {
	sum := sha256.Sum256([]byte(request.Signature + request.Context))
	return sum[:]
}

// add notes a request. After an error it is still noted in memory.
func (j *journal) add(request wire.Process) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.serial++
	at := int(j.serial%journalSlots) * slotSize
	slot := j.slots[at : at+slotSize]
	binary.BigEndian.PutUint64(slot, j.serial)
	copy(slot[serialSize:], mark(request))
	if j.file == nil {
		return nil
	}
	_, err := j.file.WriteAt(slot, int64(len(journalHeader)+at))
	return err
}

func (j *journal) has(request wire.Process) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return bytes.Contains(j.slots, mark(request))
}

func (j *journal) close() error {
	if j.file == nil {
		return nil
	}
	return j.file.Close()
}
