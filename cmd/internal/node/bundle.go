package node

import (
	"errors"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/tp"
)

// A bundle is one transaction of CometBFT's: payloads and changes of validators
// that reached a node together. Each takes effect or not on its own.
type bundle struct {
	_ struct{} `cbor:",toarray"`
	// Nonce keeps CometBFT from taking a second try for one that it has seen. In
	// a bundle without items, which only asks for a block, it is the newest height.
	Nonce uint64
	Items [][]byte
}

// The limits of a bundle and of a block. They bound the work that one proposer
// can cause, and all validators must agree on them.
const (
	bundleItems = 256
	bundleBytes = tp.MaxPayload + 4<<10

	blockBytes      = 2 << 20
	blockItems      = 4096
	blockRingSigned = 512
)

func parseBundle(raw []byte) (*bundle, error) {
	if len(raw) > bundleBytes {
		return nil, errors.New("the bundle is too long")
	}
	b, err := codec.Decode[bundle](raw)
	if err == nil && len(b.Items) > bundleItems {
		return nil, errors.New("the bundle has too many items")
	}
	return b, err
}

// items returns those of a bundle, or none if it is unreadable.
func items(raw []byte) [][]byte {
	b, err := parseBundle(raw)
	if err != nil {
		return nil
	}
	return b.Items
}

// tooNew reports whether a bundle has an item for later rules than this build's. A
// node neither passes one on nor votes for it. So a network switches only once a
// quorum has the new rules, and no proposer can stop it with a switch.
func tooNew(raw []byte) bool {
	return slices.ContainsFunc(items(raw), func(item []byte) bool { return entries.Rules(codec.VersionOf(item)) > tp.LatestRules })
}

// fitting returns how many of these bundles, from the first, one block may
// hold. One without items counts as one item.
func fitting(bundles [][]byte) int {
	var (
		lists [][][]byte
		count int
	)
	for _, raw := range bundles {
		list := items(raw)
		if count += max(len(list), 1); count > blockItems {
			break
		}
		lists = append(lists, list)
	}
	if count <= blockRingSigned {
		return len(lists) // and no payload had to be parsed
	}
	signed := 0
	for i, list := range lists {
		for _, item := range list {
			if p, err := tp.Parse(item); err == nil && p.Role != nil {
				signed++
			}
		}
		if signed > blockRingSigned {
			return i
		}
	}
	return len(lists)
}
