package consortium_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

const unsigned = "members that the administrators did not sign"

var (
	check     = wallettest.Check
	wantError = wallettest.WantError
)

func must[T any](v T, err error) T { return wallettest.Must(v, err) }

// A world is a network and one wallet.
type world struct {
	*testnet.Network
	roll   consortium.Roll
	folder wallettest.Folder
}

func newWorld(t *testing.T) *world {
	n := testnet.New(1, entries.LSAG)
	keys, folder := wallettest.NewKeys(t)
	return &world{n, consortium.Roll{Keys: keys, Ledger: wallettest.Now(n)}, folder}
}

func (w *world) newEpoch() *tp.Payload { return w.Govern(&tp.Epoch{Counter: w.Counter()}) }

func (w *world) newEra(council entries.Council) {
	w.Must(w.Govern(&tp.Admins{Counter: w.Counter(), Council: council}))
}

func (w *world) failAt(address entries.Address) {
	w.Ledger.Fail = func(a entries.Address) error {
		if a == address {
			return errors.New("down")
		}
		return nil
	}
}

// forge changes the charter, and has the first two of a council sign it.
func (w *world) forge(signers entries.Council, edit func(*entries.Config)) {
	testnet.Forge(w.Ledger, w.ID.Charter(), func(c *entries.Charter) {
		edit(&c.Config)
		c.Approvals = nil
		for i, admin := range signers.Admins[:min(2, len(signers.Admins))] {
			c.Approvals = append(c.Approvals, entries.Approval{Admin: uint8(i), Signature: w.Signer(admin).Sign(c.Message(w.ID))})
		}
	})
}

// remembered returns the configuration in the wallet's file.
func (w *world) remembered() *entries.Config { return must(keystore.Configs.Get(w.roll.Keys, w.ID)) }

func TestTheConfigurationIsFollowedThroughErasAndRemembered(t *testing.T) {
	w := newWorld(t)
	if !must(w.roll.Config(t.Context())).Equal(w.Config()) {
		t.Fatal("a new network's configuration is not that of its genesis")
	}
	w.newEra(w.Council(2, 3))
	w.newEra(w.Council(1, 2))
	w.Join("Acme", entries.Producer)

	undo := w.folder.RefuseWrites()
	wantError(t, wallettest.Err(w.roll.Config(t.Context())), "disk full")
	undo()
	if got := must(w.roll.Config(t.Context())); !got.Equal(w.Config()) || !w.remembered().Equal(got) {
		t.Fatalf("got %+v and remembered %+v, want %+v", got, w.remembered(), w.Config())
	}

	// What is known needs neither the past nor a write.
	delete(w.Ledger.State, w.ID.Genesis())
	delete(w.Ledger.State, w.ID.Era(1))
	w.folder.RefuseWrites()
	must(w.roll.Config(t.Context()))
}

func TestAConfigurationThatDoesNotFollowFromTheKnownOneIsRefused(t *testing.T) {
	step := func(c *entries.Config) { c.Counter++ }
	for name, c := range map[string]struct {
		lie  func(w *world, former entries.Council)
		want string
	}{
		"signed by strangers who seat themselves": {func(w *world, _ entries.Council) {
			strangers := w.Council(2, 3)
			w.forge(strangers, func(c *entries.Config) { c.Counter, c.Council = c.Counter+1, strangers })
		}, unsigned},
		"signed by too few": {func(w *world, _ entries.Council) {
			w.forge(entries.Council{Admins: w.Config().Council.Admins[:1]}, step)
		}, unsigned},
		"signed by former administrators": {func(w *world, former entries.Council) { w.forge(former, step) }, unsigned},
		"older": {func(w *world, _ entries.Council) {
			w.forge(w.Config().Council, func(c *entries.Config) { c.Counter-- })
		}, "older members than this wallet has seen (membership counter 0, not 1)"},
		"another with the same counter": {func(w *world, _ entries.Council) {
			w.forge(w.Config().Council, func(c *entries.Config) { c.Quota++ })
		}, unsigned},
		"of an earlier era": {func(w *world, _ entries.Council) {
			w.forge(w.Config().Council, func(c *entries.Config) { c.Counter, c.Era = c.Counter+1, 0 })
		}, unsigned},
		"of an era with no first charter": {func(w *world, _ entries.Council) {
			w.newEra(w.Council(2, 3))
			delete(w.Ledger.State, w.ID.Era(2))
		}, unsigned},
		"of an era that cannot be read": {func(w *world, _ entries.Council) {
			w.newEra(w.Council(2, 3))
			w.failAt(w.ID.Era(2))
		}, "down"},
		"unread": {func(w *world, _ entries.Council) { w.failAt(w.ID.Charter()) }, "down"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			former := w.Config().Council
			w.newEra(w.Council(2, 3))
			known := must(w.roll.Config(t.Context()))
			c.lie(w, former)
			wantError(t, wallettest.Err(w.roll.Config(t.Context())), c.want)
			if !w.remembered().Equal(known) {
				t.Errorf("the wallet now trusts %+v", w.remembered())
			}
		})
	}
}

func TestTrustStartsOnlyAtTheTrueGenesisOrAtWhatIsRemembered(t *testing.T) {
	w := newWorld(t)
	w.Must(w.newEpoch())
	must(w.roll.Config(t.Context()))
	wallettest.Damage(w.folder, keystore.Configs)
	wantError(t, wallettest.Err(w.roll.Config(t.Context())), "damaged")

	w = newWorld(t)
	strangers := w.Council(2, 3)
	testnet.Forge(w.Ledger, w.ID.Genesis(), func(g *entries.Genesis) { g.Council = strangers })
	w.forge(strangers, func(c *entries.Config) { c.Council = strangers })
	wantError(t, wallettest.Err(w.roll.Config(t.Context())), "does not hold the network")
}

func TestARingMustBeTheOneThatWasSigned(t *testing.T) {
	w := newWorld(t)
	w.Join("Acme", entries.Producer)
	w.Join("Bolt", entries.Producer)
	ring := func(role entries.Role) (entries.Ring, error) { return w.roll.Ring(t.Context(), w.Config(), role) }
	for _, role := range []entries.Role{entries.Producer, entries.Intermediary} {
		if got := must(ring(role)); !slices.Equal(got, w.Ring(role)) {
			t.Errorf("the ring of %v is %v", role, got)
		}
	}
	address := w.ID.Ring(entries.Producer)
	testnet.Forge(w.Ledger, address, func(r *entries.Ring) { *r = (*r)[:1] })
	wantError(t, wallettest.Err(ring(entries.Producer)), unsigned)
	delete(w.Ledger.State, address)
	wantError(t, wallettest.Err(ring(entries.Producer)), unsigned)
	w.failAt(w.ID.Ring(entries.Intermediary))
	wantError(t, wallettest.Err(ring(entries.Intermediary)), "down")
}
