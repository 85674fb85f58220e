// Package badinput marks the errors that are about a call's arguments.
package badinput

import (
	"errors"
	"fmt"
)

// Err is wallet.ErrInput.
var Err = errors.New("bad input")

type marked struct{ error }

func (e marked) Unwrap() []error { return []error{e.error, Err} }

// Wrap returns an error with the same text that also wraps [Err].
func Wrap(err error) error { return marked{err} }

// Errorf is [Wrap] for a new error.
func Errorf(format string, args ...any) error { return Wrap(fmt.Errorf(format, args...)) }
