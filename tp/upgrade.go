package tp

import "github.com/spoqchain/spoq/entries"

// LatestRules is the highest version of the rules that this build has.
const LatestRules entries.Rules = 2

// Version returns p.Rules, with 1 for zero.
func (p *Payload) Version() entries.Rules { return max(p.Rules, 1) }

// checkVersion refuses a call that the payload's version does not have.
func (p *Payload) checkVersion(call Call, r rule) error {
	_, upgrade := call.(*Upgrade)
	switch version := p.Version(); {
	case version < r.since:
		return refuse(CodeMalformed, "version %d of the rules has no such call", version)
	case upgrade || version == 1:
		return nil
	case version > LatestRules:
		return refuse(CodeMalformed, "the payload's version %d is newer than this build's rules: upgrade spoq", version)
	case r.by != keyHolder:
		return refuse(CodeMalformed, "this call belongs in a payload of version 1")
	}
	return nil
}

// switched returns the network's version of the rules. Payloads of version 1 do
// not depend on it, and so are judged alike by every release.
func (c *change) switched() (entries.Rules, error) {
	version, err := load[entries.Rules](c, c.Network.Rules())
	if version == nil {
		return 1, err
	}
	return *version, nil
}

// needRules refuses a payload of a version that the network has not switched to.
func (c *change) needRules() error {
	if c.Version() == 1 {
		return nil
	}
	version, err := c.switched()
	if err == nil && version < c.Version() {
		return refuse(CodeRules, "the network has not switched to version %d of the rules", c.Version())
	}
	return err
}

// Upgrade switches the network to the rules of its payload's version, which must be
// the next. It has this form and these checks in every version.
type Upgrade struct {
	_       struct{} `cbor:",toarray"`
	Counter uint64
}

func (*Upgrade) declare(f *footprint) { f.write(f.Network.Rules()) }

func (call *Upgrade) apply(c *change) error {
	if err := c.advance(call.Counter); err != nil {
		return err
	}
	version, err := c.switched()
	if err != nil {
		return err
	}
	if c.Version() != version+1 {
		return refuse(CodeRules, "a network at version %d of the rules cannot switch to version %d", version, c.Version())
	}
	store(c, c.Network.Rules(), new(c.Version()))
	return nil
}
