package storeapi

import (
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
)

// NoCopy sums up the errors of the stores that were asked for an entry in vain.
// It prefers an altered copy to a failure, that to a store that may not be asked,
// and that to a denial. So it gives [access.ErrDenied] only if all said so.
func NoCopy(first error, others ...error) error {
	gravest, denied := first, errors.Is(first, access.ErrDenied)
	for _, err := range others {
		if weigh(err) > weigh(gravest) {
			gravest = err
		}
		denied = denied || errors.Is(err, access.ErrDenied)
	}
	switch {
	case denied && weigh(gravest) == failure && !errors.Is(gravest, access.ErrPartlyDenied):
		return fmt.Errorf("%w; %w", gravest, access.ErrPartlyDenied)
	case errors.Is(gravest, ErrFenced) && !errors.Is(gravest, access.ErrUnlisted):
		return fmt.Errorf("%w: %w", access.ErrUnlisted, gravest)
	}
	return gravest
}

type weight int

const (
	denial weight = iota
	unasked
	failure
	alteration
)

func weigh(err error) weight {
	switch {
	case errors.Is(err, access.ErrInvalid):
		return alteration
	case errors.Is(err, access.ErrDenied):
		return denial
	case errors.Is(err, access.ErrUnlisted) || errors.Is(err, ErrFenced):
		return unasked
	}
	return failure
}
