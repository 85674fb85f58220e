package wallet_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/wallet"
)

// The overtaking call takes the sequence number, and the event's index or the
// child's address, that the first one was signed for.
func TestAnOvertakenOperationIsMadeAnew(t *testing.T) {
	t.Parallel()
	log := func(a *actor, l *lot, name string) error {
		return errOf(a.Log(ctx, l.Asset, wallet.Action{Name: name}))
	}
	split := func(a *actor, l *lot, name string) error {
		return errOf(a.Split(ctx, l.Asset, wallet.SubBatch{Name: name, Serials: []string{name}}))
	}
	for name, c := range map[string]struct {
		first, second func(*actor, *lot, string) error
		left          string
		actions       []string
	}{
		"a log by a log":     {log, log, "[T0 T1 T2]", []string{"T1", "T0"}},
		"a log by a split":   {log, split, "[T0 T2]", []string{"T0"}},
		"a split by a split": {split, split, "[T2]", nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			trader := newWorld(t).member("Trader", bothRoles)
			l := trader.publish("lot", tins(3))
			trader.node.submit = func([]byte) error { return errors.New("down") }
			wantError(t, c.first(trader, l, "T0"), "the outcome is unknown")
			trader.node.submit = nil
			ok(c.second(trader, l, "T1"))
			ok(c.first(trader, l, "T0"))
			wantEqual(t, "left in the batch", fmt.Sprint(slices.Sorted(slices.Values(trader.serials(l.Asset)))), c.left)
			trader.wantActions(l.label(2), c.actions...)
		})
	}
}
