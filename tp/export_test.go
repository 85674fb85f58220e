package tp

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
)

type DecodedRing = anyring.Ring

// RingFor returns the ring that a valid payload's signature is verified with.
func (pr *Processor) RingFor(p *Payload, state State) *DecodedRing {
	_, claim, err := pr.apply(p, state)
	if err != nil {
		panic(err)
	}
	return claim.ring
}

func (pr *Processor) RingsHeld() int { return len(pr.rings.recent) }

// Possession returns what the two proofs of a request sign.
func (r *Request) Possession(network entries.NetworkID) entries.Hash {
	return r.message("possession", network)
}
