package badinput_test

import (
	"errors"
	"os"
	"testing"

	"github.com/spoqchain/spoq/wallet/internal/badinput"
)

func TestAMarkedErrorKeepsItsWordsAndItsCause(t *testing.T) {
	for want, err := range map[string]error{
		"file does not exist":          badinput.Wrap(os.ErrNotExist),
		"lot.csv: file does not exist": badinput.Errorf("%s: %w", "lot.csv", os.ErrNotExist),
	} {
		if err.Error() != want || !errors.Is(err, badinput.Err) || !errors.Is(err, os.ErrNotExist) {
			t.Errorf("got %#v, want %q, marked and with its cause", err, want)
		}
	}
}
