package origin

import (
	"bytes"
	"context"
	"testing"

	"github.com/spoqchain/spoq/access"
)

// oneAnswer gives the same answer to every request.
type oneAnswer struct {
	sealed access.Sealed
	err    error
}

func (a oneAnswer) Get(context.Context, access.Request) (access.Sealed, error) {
	return a.sealed, a.err
}

func TestCarriedEntries(t *testing.T) {
	entry := access.Sealed("the entry")
	has, lacks, altered := oneAnswer{sealed: entry}, oneAnswer{err: access.ErrDenied}, oneAnswer{sealed: access.Sealed("the entrY")}
	for name, store := range map[string]carriedFirst{
		"only on the tag":    {has, lacks},
		"only in the store":  {lacks, has},
		"altered on the tag": {altered, has},
	} {
		if got, err := store.Get(t.Context(), access.Request{Locator: entry.Locator()}); err != nil || !bytes.Equal(got, entry) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}
