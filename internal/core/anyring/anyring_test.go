package anyring_test

import (
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
)

func TestSchemesSignForTheirOwnKeys(t *testing.T) {
	seed, scope, message := entries.Key{1}, []byte("scope"), []byte("message")
	for scheme, limit := range map[entries.Scheme]int{entries.Triptych: 16_384, entries.LSAG: 128} {
		ring, err := anyring.New(scheme, entries.Ring{anyring.Public(scheme, seed), anyring.Public(scheme, entries.Key{2})})
		if err != nil {
			t.Fatal(err)
		}
		signature, err := ring.Sign(seed, scope, message)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := ring.Verify(scope, message, signature); err != nil || anyring.MaxKeys(scheme) != limit {
			t.Errorf("%v: %v, with at most %d keys", scheme, err, anyring.MaxKeys(scheme))
		}
		if _, err := anyring.New(scheme, nil); err == nil {
			t.Errorf("%v has an empty ring", scheme)
		}
	}
	if _, err := anyring.New(0, entries.Ring{anyring.Public(entries.Triptych, seed)}); err == nil || anyring.MaxKeys(0) != 0 {
		t.Error("scheme 0 exists")
	}
}
