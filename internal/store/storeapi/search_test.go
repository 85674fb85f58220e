package storeapi_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/internal/store/storeapi"
)

func TestOnlyADenialFromEveryStoreIsADenial(t *testing.T) {
	down, denied, unlisted := errors.New("it is down"), access.ErrDenied, access.ErrUnlisted
	for name, c := range map[string]struct{ answers, want []error }{
		"all deny":              {[]error{denied, denied}, []error{denied}},
		"none answers":          {[]error{down, down}, []error{down}},
		"one is down":           {[]error{denied, down, denied}, []error{down, access.ErrPartlyDenied}},
		"one is not asked":      {[]error{denied, unlisted}, []error{unlisted}},
		"one is fenced off":     {[]error{denied, storeapi.ErrFenced}, []error{unlisted, storeapi.ErrFenced}},
		"down, and not asked":   {[]error{down, unlisted}, []error{down}},
		"one sends other bytes": {[]error{denied, access.ErrInvalid, down}, []error{access.ErrInvalid}},
	} {
		for range 2 {
			err := storeapi.NoCopy(c.answers[0], c.answers[1:]...)
			for _, kind := range []error{down, denied, unlisted, access.ErrPartlyDenied, access.ErrInvalid, storeapi.ErrFenced} {
				if errors.Is(err, kind) != slices.Contains(c.want, kind) {
					t.Errorf("%s: got %q, want %q", name, err, c.want)
				}
			}
			slices.Reverse(c.answers)
		}
	}
}
