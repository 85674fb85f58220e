package nfc

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/physical/halo"
)

// haloIDs select a HaLo chip's application. Older chips have the second.
var haloIDs = []string{"\xa0\x00\x00\x09\x49\x01HaLo", "\x48\x11\x99\x13\x0e\x9f\x01"}

const (
	classHaLo = 0xb0
	insHaLo   = 0x51

	statusHaLoOK status = 0x9100 // its makers' library takes this too
)

var errNoHaLo = errors.New("the tag is no HaLo chip")

// HaLo returns the fingerprint of an Arx HaLo chip, after one trial signature. It
// changes nothing on the chip, and does not check that Arx made it.
func HaLo(ctx context.Context, tag Tag) (fingerprint.Fingerprint, error) {
	return haloChip(tag, errNoHaLo).Enroll(ctx)
}

// haloChip gives the error absent for a tag that says that it is another kind.
func haloChip(tag Tag, absent error) halo.Chip {
	return func(ctx context.Context, data []byte) ([]byte, error) {
		for _, id := range haloIDs {
			_, err := command{class: classISO, ins: insSelect, p1: selectByName, data: []byte(id), expect: maxAnswer}.send(ctx, tag)
			if err == nil {
				return command{class: classHaLo, ins: insHaLo, data: data, expect: maxAnswer}.send(ctx, tag)
			} else if !declined(err) {
				return nil, err
			}
		}
		return nil, absent
	}
}
