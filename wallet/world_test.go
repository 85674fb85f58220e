package wallet_test

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

var ctx = context.Background()

// must is for the steps that a test takes for granted.
func must[T any](v T, err error) T {
	ok(err)
	return v
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

// errOf drops a call's result.
func errOf[T any](_ T, err error) error { return err }

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want one with %q", err, text)
	}
}

// A world is an embedded network with one administrator.
type world struct {
	testing.TB
	dir    string
	ledger *local.Ledger
	admin  *actor
}

// An actor is a wallet whose node a test can tamper with.
type actor struct {
	*wallet.Wallet
	world *world
	home  string
	node  *node

	mu       sync.Mutex
	warnings []string
}

// A node passes all to the world's ledger, unless a hook is set.
type node struct {
	clients.Ledger
	submit   func(payload []byte) error
	snapshot func() (clients.Snapshot, error)
}

func (n *node) Submit(ctx context.Context, payload []byte) error {
	if n.submit != nil {
		return n.submit(payload)
	}
	return n.Ledger.Submit(ctx, payload)
}

func (n *node) Snapshot(ctx context.Context) (clients.Snapshot, error) {
	if n.snapshot != nil {
		return n.snapshot()
	}
	return n.Ledger.Snapshot(ctx)
}

func newWorld(t testing.TB) *world { return newWorldWith(t, wallet.NetworkOptions{}) }

func newWorldWith(t testing.TB, options wallet.NetworkOptions) *world {
	w := emptyWorld(t)
	must(w.admin.CreateNetwork(ctx, options))
	return w
}

func emptyWorld(t testing.TB) *world {
	w := &world{TB: t, dir: t.TempDir()}
	w.ledger = must(local.CreateLedger(w.dir))
	t.Cleanup(func() { w.ledger.Close() })
	w.admin = w.stranger()
	return w
}

// stranger returns a wallet that is no member and holds nothing.
func (w *world) stranger() *actor {
	a := &actor{world: w, home: w.TempDir(), node: &node{Ledger: w.ledger}}
	a.Wallet = must(wallet.Create(ctx, a.home, wallet.Settings{Ledger: []string{w.dir}}, wallet.Options{Ledger: a.node, Warn: a.warn}))
	w.Cleanup(func() { a.Close() })
	return a
}

func (w *world) member(name string, roles entries.Role) *actor {
	a := w.stranger()
	must(w.admin.Admit(ctx, must(a.RequestMembership(ctx, name, roles)), wallet.AdmitOptions{}))
	return a
}

const bothRoles = entries.Producer | entries.Intermediary

// transactions audits the ledger and counts its payloads.
func (w *world) transactions() int {
	w.Helper()
	audit := must(w.admin.Audit(ctx))
	if !audit.OK {
		w.Fatal(audit.Problem)
	}
	return audit.Transactions
}

func (a *actor) warn(line string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.warnings = append(a.warnings, line)
}

func (a *actor) warned(text string) bool {
	return slices.ContainsFunc(a.warnings, func(line string) bool { return strings.Contains(line, text) })
}

// tins returns products with the serials T0, T1 and so on.
func tins(n int) []wallet.Product {
	products := make([]wallet.Product, n)
	for i := range products {
		products[i] = wallet.Product{Name: "Tea", Serial: fmt.Sprint("T", i)}
	}
	return products
}

func list(products []wallet.Product) iter.Seq2[wallet.Product, error] {
	return func(yield func(wallet.Product, error) bool) {
		for _, p := range products {
			if !yield(p, nil) {
				return
			}
		}
	}
}

// A lot is a published root with its items in the order of its list.
type lot struct {
	wallet.Published
	items []wallet.Item
}

func (l *lot) options() wallet.PublishOptions {
	return wallet.PublishOptions{Labels: func(items iter.Seq2[wallet.Item, error]) error {
		l.items = nil
		for item, err := range items {
			if err != nil {
				return err
			}
			l.items = append(l.items, item)
		}
		return nil
	}}
}

func (l *lot) label(row int) entries.Label { return l.items[row].Label }

func (a *actor) tryPublish(name string, products []wallet.Product) (l *lot, err error) {
	l = new(lot)
	l.Published, err = a.Publish(ctx, name, list(products), l.options())
	return l, err
}

func (a *actor) publish(name string, products []wallet.Product) *lot {
	return must(a.tryPublish(name, products))
}

func (a *actor) tryProduct(product wallet.Product) (l *lot, err error) {
	l = new(lot)
	l.Published, err = a.PublishProduct(ctx, product, l.options())
	return l, err
}

func (a *actor) split(batch entries.Address, name string, serials ...string) entries.Address {
	return must(a.Split(ctx, batch, wallet.SubBatch{Name: name, Serials: serials})).Asset
}

func (a *actor) log(asset entries.Address, name string) entries.Hash {
	return must(a.Log(ctx, asset, wallet.Action{Name: name}))
}

func (a *actor) code() entries.ReceiveCode { return must(a.ReceiveCode(ctx)) }

func (a *actor) hand(asset entries.Address, to *actor, withhold ...string) wallet.Receipt {
	return must(to.Accept(ctx, must(a.Transfer(ctx, asset, to.code(), wallet.TransferOptions{Withhold: withhold}))))
}

// want verifies a label in strict mode.
func (a *actor) want(verdict origin.Verdict, label entries.Label, flags ...origin.Flag) *origin.Report {
	a.world.Helper()
	report := a.Verify(ctx, label, origin.Options{Strict: true})
	if report.Verdict != verdict || !slices.Equal(report.Flags, flags) {
		a.world.Fatalf("got %s %v (%s), want %s %v", report.Verdict, report.Flags, report.Reason, verdict, flags)
	}
	return report
}

// wantActions compares the actions that a wallet reads, with "-" for each other.
func (a *actor) wantActions(label entries.Label, want ...string) {
	a.world.Helper()
	var got []string
	for _, action := range a.want(origin.Verified, label).Actions {
		if got = append(got, action.Name); action.Withheld {
			got[len(got)-1] = "-"
		}
	}
	if !slices.Equal(got, want) {
		a.world.Fatalf("the wallet reads the actions %q, want %q", got, want)
	}
}

func (a *actor) serials(asset entries.Address) (serials []string) {
	ok(a.Items(ctx, asset, func(item wallet.Item) error {
		serials = append(serials, item.Serial)
		return nil
	}))
	return serials
}

func wantEqual[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}
