package wallets

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/wallet"
)

// A world is one run: a ledger in a folder, two stores, and those who trade.
type world struct {
	*testing.T
	ctx    context.Context
	random *rand.Rand
	dir    string
	names  int

	ledger  *local.Ledger
	network entries.NetworkID
	witness *witness
	stores  []string
	served  bool        // over HTTP
	down    atomic.Bool // both stores

	admin   *party // which trades in nothing, and is handed all goods at the end
	parties []*party
	goods   []*asset
	offers  []*offer                 // all that were ever made
	emptied map[entries.Address]bool // containers
	mishaps []mishap                 // still to come in this round
	met     map[string]int
	story   []string // what was met, in order
}

// A party has one wallet, on one or two machines.
type party struct {
	name     string
	roles    entries.Role
	stores   []string
	machines []*machine
	phrase   string
	address  string
	backups  []string
	contacts map[*party]string // the address to which it last sent
}

type machine struct {
	*wallet.Wallet
	dir  string
	wire *wire
}

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{
		T: t, ctx: t.Context(), random: rand.New(rand.NewPCG(seed, 0)), dir: t.TempDir(), served: seed%2 == 0, met: map[string]int{},
		emptied: map[entries.Address]bool{},
		witness: &witness{t: t, signed: map[ring.Tag][]byte{}, owned: map[entries.PublicKey]entries.Address{}, spent: map[allowance]int{}},
	}
	var err error
	w.ledger, err = local.CreateLedger(w.path("ledger"))
	w.check(err)
	t.Cleanup(func() { w.check(w.ledger.Close()) })
	w.admin = w.newParty("Consortium", 0, w.path("consortium-store"))
	w.network, err = w.admin.machines[0].CreateNetwork(w.ctx, wallet.NetworkOptions{Quota: quota, Upgrade: true})
	w.check(err)
	w.stores = []string{w.newStore(), w.newStore()}
	w.admin.stores = w.stores
	w.check(w.admin.machines[0].Configure(w.ctx, w.settings(w.admin)))

	for i, p := range []party{
		{name: "Mill", roles: entries.Producer}, {name: "Factory", roles: entries.Producer | entries.Intermediary},
		{name: "Wholesaler", roles: entries.Intermediary}, {name: "Shop", roles: entries.Intermediary},
		{name: "Ada"}, {name: "Ben"},
	} {
		p := w.newParty(p.name, p.roles, w.stores[i%2], w.stores[1-i%2])
		// The others get a phrase when they first need one, and may have goods by then.
		if w.parties = append(w.parties, p); w.oneIn(2) {
			w.protect(p)
		}
		if p.roles != 0 {
			w.admit(p.machines[0].RequestMembership(w.ctx, p.name, p.roles))
		}
		w.advertise(p)
	}
	return w
}

func (w *world) check(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *world) path(name string) string { return filepath.Join(w.dir, name) }

// name returns one that nothing else has.
func (w *world) name(kind string) string {
	w.names++
	return fmt.Sprint(kind, "-", w.names)
}

func (w *world) oneIn(n int) bool { return w.random.IntN(n) == 0 }

func pick[T any](w *world, from []T) T { return from[w.random.IntN(len(from))] }

func shuffled[T any](w *world, all []T) (mixed []T) {
	for _, i := range w.random.Perm(len(all)) {
		mixed = append(mixed, all[i])
	}
	return mixed
}

func (w *world) newStore() string {
	dir := w.path(w.name("store"))
	if !w.served {
		return dir
	}
	db, err := storedb.Open(dir, storedb.Options{Create: true})
	w.check(err)
	host := testenv.UnstartedServer(w, nil)
	url := "http://" + host.Listener.Addr().String()
	server := storeserver.New(storeserver.Config{
		DB: db, Kind: entries.HTTPStore, Ledger: w.ledger, PublicBytes: 1 << 30, JournalBytes: 1 << 30, BoxBytes: 1 << 32,
		Rules: access.Rules{Names: []string{url}, Network: w.network, OwnerBytes: 1 << 20, Slots: 1 << 30},
	})
	host.Config.Handler = http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		if w.down.Load() {
			panic(http.ErrAbortHandler)
		}
		server.ServeHTTP(out, r)
	})
	host.Start()
	w.Cleanup(func() {
		host.Close()
		w.check(db.Close())
	})
	return url
}

// setDown takes both stores away, or brings them back. The machine starts anew, as a
// command does, since it would keep a folder's files open.
func (w *world) setDown(down bool, m *machine) {
	w.check(m.Close())
	w.down.Store(down)
	for i := 0; !w.served && i < len(w.stores); i++ {
		from, to := w.stores[i], w.stores[i]+".away"
		if !down {
			from, to = to, from
		}
		w.check(os.Rename(from, to))
	}
	w.open(m)
}

func (w *world) settings(p *party) wallet.Settings {
	return wallet.Settings{Ledger: []string{w.path("ledger")}, Stores: p.stores}
}

func (w *world) options(m *machine) wallet.Options {
	return wallet.Options{Ledger: m.wire, Warn: func(text string) {
		for _, accusation := range []string{"cut the journal short", "would not recover", "tampered", "has lost the inbox"} {
			if strings.Contains(text, accusation) {
				w.Errorf("%s accuses an honest store: %s", m.wire.party.name, text)
			}
		}
	}}
}

// newMachine returns one that has no wallet yet.
func (w *world) newMachine(p *party) *machine {
	m := &machine{dir: w.path(w.name(p.name)), wire: &wire{Ledger: w.ledger, witness: w.witness, party: p}}
	p.machines = append(p.machines, m)
	w.Cleanup(func() {
		if m.Wallet != nil {
			w.check(m.Close())
		}
	})
	return m
}

func (w *world) open(m *machine) {
	w.Helper()
	var err error
	m.Wallet, err = wallet.Open(m.dir, w.options(m))
	w.check(err)
}

func (w *world) newParty(name string, roles entries.Role, stores ...string) *party {
	p := &party{name: name, roles: roles, stores: stores, contacts: map[*party]string{}}
	m := w.newMachine(p)
	var err error
	m.Wallet, err = wallet.Create(w.ctx, m.dir, w.settings(p), w.options(m))
	w.check(err)
	return p
}

// at returns one of a party's machines.
func (w *world) at(p *party) *machine { return pick(w, p.machines) }

func (w *world) admit(request []byte, err error) {
	w.Helper()
	w.check(err)
	_, err = w.at(w.admin).Admit(w.ctx, request, wallet.AdmitOptions{})
	w.check(err)
}

func (w *world) advertise(p *party) {
	var err error
	p.address, err = w.at(p).StandingAddress(w.ctx)
	w.check(err)
}

// reserve begins a new epoch, unless a party has n slots left in each role.
func (w *world) reserve(p *party, n int) {
	spent := w.witness.spent
	if max(spent[allowance{p, entries.Producer}], spent[allowance{p, entries.Intermediary}])+n > quota {
		_, err := w.at(w.admin).AdvanceEpoch(w.ctx)
		w.check(err)
		clear(spent)
	}
}
