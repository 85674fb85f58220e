package tp

import (
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
)

// Processor applies payloads. It remembers nothing but decoded rings, which
// change no result. The zero value is ready, and safe for concurrent use.
type Processor struct{ rings ringCache }

// Apply returns the records that a payload writes, ascending by address, or a
// [*Refusal]. It leaves state as it is. No record is ever deleted.
func (pr *Processor) Apply(p *Payload, state State) ([]entries.Record, error) {
	records, claim, err := pr.apply(p, state)
	if err != nil {
		return nil, err
	}
	if claim != nil {
		if err := claim.verify(); err != nil {
			return nil, err
		}
	}
	return records, nil
}

// apply makes every check but the dearest, the ring signature, which it
// returns as a claim.
func (pr *Processor) apply(p *Payload, state State) ([]entries.Record, *claim, error) {
	by, err := p.shape()
	if err != nil {
		return nil, nil, err
	}
	c := newChange(p, state)
	var open *claim
	switch by {
	case anyone:
		err = c.run()
	case consortium:
		err = c.govern()
	case keyHolder:
		open, err = c.trade(&pr.rings)
	}
	if err != nil {
		return nil, nil, err
	}
	return c.records(), open, nil
}

// begin loads the network's configuration.
func (c *change) begin() error {
	charter, err := load[entries.Charter](c, c.Network.Charter())
	if err != nil {
		return err
	}
	if charter == nil {
		return refuse(CodeNetwork, "this ledger does not hold the network %v", c.Network)
	}
	c.config, c.era = &charter.Config, charter.Config.Era
	return nil
}

// run applies the calls in order.
func (c *change) run() error {
	for i, call := range c.Calls {
		if err := call.apply(c); err != nil {
			if refusal, ok := errors.AsType[*Refusal](err); ok && len(c.Calls) > 1 {
				refusal.Message = fmt.Sprintf("call %d: %s", i+1, refusal.Message)
			}
			return err
		}
	}
	return nil
}

// trade applies calls on assets.
func (c *change) trade(rings *ringCache) (open *claim, err error) {
	if err := c.begin(); err != nil {
		return nil, err
	}
	if err := c.needRules(); err != nil {
		return nil, err
	}
	calls := c.callsHash()
	c.signed = c.message(calls)
	if c.Role != nil {
		if open, err = c.spendSlot(rings, calls); err != nil {
			return nil, err
		}
	}
	return open, c.run()
}

// govern applies the consortium's calls. The administrators in office before
// the first call approve them, together with the configuration after the last.
func (c *change) govern() error {
	if err := c.begin(); err != nil {
		return err
	}
	charter := c.Charter()
	if !c.config.Council.Approves(charter.Message(c.Network), c.Approvals) {
		return refuse(CodeApproval, "the change needs the valid signatures of %d administrators", c.config.Council.Threshold)
	}
	if err := c.decide(); err != nil {
		return err
	}
	if !c.config.Equal(c.Result) {
		return refuse(CodeResult, "the calls do not lead to the configuration that was approved")
	}
	if c.Version() > LatestRules {
		return refuse(CodeNewer, "the network switches to version %d of the rules, and this build has only version %d: upgrade spoq", c.Version(), LatestRules)
	}
	store(c, c.Network.Charter(), charter)
	if c.config.Era != c.era {
		store(c, c.Network.Era(c.config.Era), charter)
	}
	return nil
}

// decide runs the consortium's calls, then hashes each ring that they changed.
func (c *change) decide() error {
	before := c.config.Counter
	if err := c.run(); err != nil {
		return err
	}
	for _, role := range roles {
		if version := c.config.Ring(role); version.Since > before {
			keys, err := edit[entries.Ring](c, c.Network.Ring(role))
			if err != nil {
				return err
			}
			version.Hash = keys.Hash()
		}
	}
	return nil
}

// Outcome returns the configuration that the consortium's calls in p lead to,
// whether or not they are approved. That is what p.Result must be.
func Outcome(p *Payload, state State) (*entries.Config, error) {
	draft := &Payload{Rules: p.Rules, Network: p.Network, Calls: p.Calls, Result: new(entries.Config)}
	if _, err := draft.shape(); err != nil {
		return nil, err
	}
	c := newChange(draft, state)
	if err := c.begin(); err != nil {
		return nil, err
	}
	if err := c.decide(); err != nil {
		return nil, err
	}
	return c.config, nil
}
