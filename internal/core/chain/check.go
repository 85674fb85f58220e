package chain

import (
	"errors"
	"fmt"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/merkle"
)

// DefaultMaxAge is the age past which a verifier refuses a state.
const DefaultMaxAge = 5 * time.Minute

// Head is a state that the network's administrators and validators vouch for.
type Head struct {
	Checkpoint Checkpoint
	Time       time.Time
	Root       entries.Hash
	Seats      Seats
	Config     entries.Config

	councils []entries.Council // by era
}

// Needs returns what a proof must cover for [Check].
func Needs(network entries.NetworkID, state merkle.Tree) ([]merkle.Range, error) {
	charter, err := Get[entries.Charter](state, network.Charter())
	if err != nil {
		return nil, err
	}
	ranges := []merkle.Range{merkle.One(network.Genesis()), merkle.One(network.Charter()), merkle.One(SeatsAddress())}
	for era := range charter.Config.Era {
		ranges = append(ranges, merkle.One(network.Era(era+1)))
	}
	return ranges, nil
}

// Check leads from a network's ID to its administrators, from them to the
// validators, and from those to the root of this state. It does not say that
// the state is the present one: see [Head.Fresh] and [Head.Follows].
func Check(network entries.NetworkID, seal *Seal, state merkle.Tree) (*Head, error) {
	if state.Root() != seal.Root {
		return nil, errors.New("the records are not those that the header commits to")
	}
	h := &Head{Time: seal.Time.UTC(), Root: seal.Root}
	if err := h.readCouncils(network, state); err != nil {
		return nil, err
	}
	seats, err := Get[Seats](state, SeatsAddress())
	if err != nil {
		return nil, err
	}
	roster := &seats.Now.Roster
	if roster.Era > h.Config.Era {
		return nil, errors.New("the validators name administrators that the network never had")
	}
	if err := seats.Now.Check(network, h.councils[roster.Era]); err != nil {
		return nil, err
	}
	if err := seal.Verify(Name(network, roster.Chain), roster.Validators); err != nil {
		return nil, err
	}
	// The next roster is approved by the administrators of this era or later,
	// unless it is already waiting.
	era := h.Config.Era
	if seats.Next != nil {
		era = min(era, seats.Next.Roster.Era)
	}
	h.Seats = *seats
	h.Checkpoint = Checkpoint{
		Chain: roster.Chain, Height: seal.Height, Number: roster.Number, Roster: roster.Message(network),
		Era: era, Council: councilsHash(h.councils[:era+1]),
	}
	return h, nil
}

// readCouncils follows the administrators from the genesis to the charter.
// Each era's first charter is signed by the administrators before it.
func (h *Head) readCouncils(network entries.NetworkID, state merkle.Tree) error {
	genesis, err := Get[entries.Genesis](state, network.Genesis())
	if errors.Is(err, ErrUnset) || err == nil && genesis.ID() != network {
		return fmt.Errorf("the node does not hold the network %v", network)
	}
	if err != nil {
		return err
	}
	present, err := Get[entries.Charter](state, network.Charter())
	if err != nil {
		return err
	}
	h.Config, h.councils = genesis.Config(), []entries.Council{genesis.Council}
	follow := func(next *entries.Charter, era uint64) error {
		if next.Config.Era != era || !h.Config.Council.Approves(next.Message(network), next.Approvals) {
			return errors.New("the network's administrators did not approve its configuration")
		}
		h.Config = next.Config
		return nil
	}
	for era := range present.Config.Era {
		first, err := Get[entries.Charter](state, network.Era(era+1))
		if err != nil {
			return err
		}
		if err := follow(first, era+1); err != nil {
			return err
		}
		h.councils = append(h.councils, h.Config.Council)
	}
	if h.Config.Equal(&present.Config) {
		return nil
	}
	return follow(present, h.Config.Era)
}

// ErrStale marks a state that is true, but too old.
var ErrStale = errors.New("the state is too old")

// Fresh refuses a state that is older than maxAge. It also refuses one from
// more than [DefaultMaxAge] ahead, since a clock that slow would pass old ones.
func (h *Head) Fresh(now time.Time, maxAge time.Duration) error {
	switch age := now.Sub(h.Time); {
	case age > maxAge:
		return fmt.Errorf("%w: it is of %s, which is more than %v ago", ErrStale, h.Time.Format(time.RFC3339), maxAge)
	case age < -DefaultMaxAge:
		return fmt.Errorf("the state is of %s, which is in the future: check this machine's clock", h.Time.Format(time.RFC3339))
	}
	return nil
}
