package node

import (
	"cmp"
	"context"
	"log"
	"math/rand/v2"
	"time"

	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/p2p"
)

const redial = 500 * time.Millisecond

func (p Peer) id() p2p.ID { return p2p.PubKeyToID(ed25519.PubKey(p.Key[:])) }

// call keeps a connection to a peer until ctx ends. CometBFT's own redialling
// looks a name up only once, slows down to hours, and then gives up.
func call(ctx context.Context, peers p2p.Switcher, peer Peer, s *Settings, logger *log.Logger) {
	address := p2p.IDAddressString(peer.id(), cmp.Or(s.Dial[peer.Name], peer.Address))
	for first, was := true, false; ; first = false {
		var err error
		if !peers.Peers().Has(peer.id()) {
			var resolved *p2p.NetAddress
			if resolved, err = p2p.NewNetAddressString(address); err == nil {
				err = peers.DialPeerWithAddress(resolved)
			}
		}
		switch is := peers.Peers().Has(peer.id()); {
		case ctx.Err() != nil:
		case is && !was:
			logger.Printf("connected to %s", peer.Name)
			was = true
		case !is && err != nil && (was || first):
			logger.Printf("cannot reach %s, and keeps trying: %.200q", peer.Name, err)
			was = false
		}
		// Two that call each other at the same moment both hang up.
		select {
		case <-time.After(redial/2 + rand.N(redial)):
		case <-ctx.Done():
			return
		}
	}
}
