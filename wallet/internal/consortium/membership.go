package consortium

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// A Membership is this wallet's place in a verified ring.
type Membership struct {
	*keystore.Identity
	Role   entries.Role
	Config *entries.Config
	Peers  entries.Ring // the role's keys, this wallet's among them

	keys *keystore.Keystore
}

// ErrNoMember means that no ring that was asked for has a key of this wallet.
var ErrNoMember = errors.New("this wallet is no present member")

// AnyRole is both roles.
const AnyRole = entries.Producer | entries.Intermediary

// Membership finds the wallet's keys in the ring of one of the roles. It does
// not look up its own user entry, which would tell the node who is asking.
func (r Roll) Membership(ctx context.Context, roles entries.Role) (*Membership, error) {
	config, err := r.Config(ctx)
	if err != nil {
		return nil, err
	}
	identities, err := keystore.Identities.All(r.Keys)
	if err != nil {
		return nil, err
	}
	for _, role := range []entries.Role{entries.Producer, entries.Intermediary} {
		if !roles.Has(role) {
			continue
		}
		ring, err := r.Ring(ctx, config, role)
		if err != nil {
			return nil, err
		}
		for _, id := range slices.Backward(identities) {
			if slices.Contains(ring, anyring.Public(config.Scheme, id.Ring)) {
				return &Membership{id, role, config, ring, r.Keys}, nil
			}
		}
	}
	if roles == AnyRole {
		return nil, fmt.Errorf("%w: ask to join with `spoq member request`", ErrNoMember)
	}
	return nil, fmt.Errorf("%w in the role of %v: ask the consortium with `spoq member request` or `spoq member rotate`", ErrNoMember, roles)
}
