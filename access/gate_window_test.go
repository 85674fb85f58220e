package access

import (
	"errors"
	"testing"
)

// A later challenge takes over an old one's bit, which must not revive it.
func TestChallengeOutsideTheWindowStaysUsed(t *testing.T) {
	g := NewGate(Rules{Names: []string{"store"}})
	old := Occasion{Store: "store", Challenge: g.Challenge()}
	edge := Occasion{Store: "store", Challenge: g.Challenge()}
	if err := g.Redeem(old); err != nil {
		t.Fatal(err)
	}
	g.issued = window
	heir := Occasion{Store: "store", Challenge: g.Challenge()}
	if err := g.Redeem(old); !errors.Is(err, ErrStale) {
		t.Errorf("the old challenge: got %v, want %v", err, ErrStale)
	}
	if err := errors.Join(g.Redeem(edge), g.Redeem(heir)); err != nil {
		t.Errorf("the challenges in the window: %v", err)
	}
}
