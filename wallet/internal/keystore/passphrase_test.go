package keystore

import (
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/core/codec"
)

// Argon2id panics on a cost of zero, and a backup may come from anyone.
func TestADamagedMasterKeyIsRefusedBeforeItIsStretched(t *testing.T) {
	for name, wrapped := range map[string]wrappedMaster{
		"no passes":       {Stretch: &stretch{KiB: 64, Lanes: 1}},
		"too many passes": {Stretch: &stretch{Passes: 17, KiB: 64, Lanes: 1}},
		"too much memory": {Stretch: &stretch{Passes: 1, KiB: 2<<20 + 1, Lanes: 1}},
		"no lanes":        {Stretch: &stretch{Passes: 1, KiB: 64}},
		"a short key":     {Key: make([]byte, 31)},
	} {
		if _, err := unwrapMaster(codec.Encode(wrapped), nil); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
