package wallet

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// ErrRules means that the network has not switched to the rules that a call needs.
var ErrRules = errors.New("version 2 of the rules, and this network runs version 1: ask the consortium to run `spoq network upgrade`")

func (s *session) needRules(ctx context.Context, what string) error {
	version, err := s.view.Rules(ctx)
	if err == nil && version < 2 {
		return fmt.Errorf("%s needs %w", what, ErrRules)
	}
	return err
}

// Upgrade proposes to switch the network to [tp.LatestRules], for good. If it is
// there, nothing is proposed, and the change counts as applied.
func (w *Wallet) Upgrade(ctx context.Context) (Change, error) {
	w.glance(ctx)
	unlock, err := w.keys.Lock()
	if err != nil {
		return Change{}, err
	}
	defer unlock()
	return w.upgrade(ctx)
}

func (w *Wallet) upgrade(ctx context.Context) (Change, error) {
	done, err := look(ctx, w, func(s *session) (Change, error) {
		config, err := s.roll.Config(ctx)
		if err != nil {
			return Change{}, err
		}
		version, err := s.view.Rules(ctx)
		return Change{
			Summary: []string{fmt.Sprintf("The network already runs version %d of the rules.", version)},
			Needed:  int(config.Council.Threshold), Applied: version >= tp.LatestRules, Epoch: config.Epoch, Rules: version,
		}, err
	})
	if err != nil || done.Applied {
		return done, err
	}
	return w.approveLocked(ctx, true, proposal(ctx, tp.LatestRules, func(_ *session, counter uint64) ([]tp.Call, error) {
		return []tp.Call{&tp.Upgrade{Counter: counter}}, nil
	}))
}

// describeUpgrade says what a switch brings, and what must be done before it.
func (s *session) describeUpgrade(version entries.Rules) []string {
	lines := []string{
		fmt.Sprintf("Switch to version %d of the rules, for good: containers, notices, and splits by producers.", version),
		"All that is published, pending or printed stays valid. Earlier releases cannot audit past the switch.",
		"Beware: while a batch is packed, earlier releases cannot verify, list, move or recall anything that came from it. Members need this release first, producers above all.",
	}
	switch s.Settings().Engine {
	case EngineNode:
		return append(lines, "Beware: a node of an earlier release stops at the switch, until it is upgraded.")
	case EngineFolder:
		return lines
	}
	return append(lines, "Beware: "+sawtoothNeeds(version)+".")
}

func sawtoothNeeds(version entries.Rules) string {
	return fmt.Sprintf("on Sawtooth, the switch needs spoq %d.0 among the transaction families, and this release's `spoq tp` beside every validator: "+
		"one with an older processor waits at the switch, and so do all later calls", version)
}

// explainSwitch adds to the error of a switch that is still pending why it may be.
func (w *Wallet) explainSwitch(p *tp.Payload, err error) error {
	_, refused := errors.AsType[*tp.Refusal](err)
	if _, switches := p.Calls[0].(*tp.Upgrade); switches && err != nil && !refused && w.Settings().Engine == EngineSawtooth {
		return fmt.Errorf("%w; %s", err, sawtoothNeeds(p.Version()))
	}
	return err
}
