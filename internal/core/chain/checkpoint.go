package chain

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// Checkpoint is what a verifier remembers of a [Head], so that validators and
// administrators who had left by then cannot fool it. The zero value is none.
type Checkpoint struct {
	_       struct{} `cbor:",toarray"`
	Chain   entries.Hash
	Height  uint64
	Number  uint64       // of the roster
	Roster  entries.Hash // its message
	Era     uint64       // the oldest whose administrators may approve a later roster
	Council entries.Hash // of all administrators up to that era
}

func councilsHash(councils []entries.Council) entries.Hash {
	return digest.Sum("chain/councils", codec.Encode(councils))
}

// ErrBehind marks a state from before a checkpoint. An honest node that lags has one.
var ErrBehind = errors.New("the state is older than one already seen")

// Follows returns nil if h is the state of the checkpoint, or may come after it.
func (h *Head) Follows(seen Checkpoint) error {
	now := h.Checkpoint
	switch {
	case seen == Checkpoint{}:
		return nil
	case now.Chain != seen.Chain:
		return errors.New("the state is of another chain than the one already seen")
	case now.Height < seen.Height:
		return fmt.Errorf("%w: height %d, not %d", ErrBehind, now.Height, seen.Height)
	case now.Number < seen.Number || now.Number == seen.Number && now.Roster != seen.Roster:
		return errors.New("the header is by validators who have been replaced")
	case now.Era < seen.Era || councilsHash(h.councils[:seen.Era+1]) != seen.Council,
		now.Number > seen.Number && h.Seats.Now.Roster.Era < seen.Era:
		return errors.New("the state rests on administrators who have been replaced")
	}
	return nil
}

var checkpointText = codec.Text{Name: "checkpoint", Prefix: "spoq-checkpoint:", Size: 3*32 + 3*8}

func (c Checkpoint) String() string {
	return checkpointText.Encode(c.Chain[:], digest.Number(c.Height), digest.Number(c.Number), c.Roster[:], digest.Number(c.Era), c.Council[:])
}

// ParseCheckpoint reads what [Checkpoint.String] wrote.
func ParseCheckpoint(text string) (c Checkpoint, err error) {
	var height, number, era [8]byte
	if err := checkpointText.Decode(codec.Unquote(text), c.Chain[:], height[:], number[:], c.Roster[:], era[:], c.Council[:]); err != nil {
		return Checkpoint{}, err
	}
	c.Height, c.Number, c.Era = binary.BigEndian.Uint64(height[:]), binary.BigEndian.Uint64(number[:]), binary.BigEndian.Uint64(era[:])
	return c, nil
}
