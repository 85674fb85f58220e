package wallet

import (
	"errors"
	"fmt"
)

// ErrInput marks an error in a call's arguments, or a file that is unreadable.
var ErrInput = errors.New("bad input")

type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, ErrInput} }

func badInput(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }
