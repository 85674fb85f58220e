package tree

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	wt "github.com/spoqchain/spoq/wallet/internal/wallettest"
)

var batchKey = entries.Key{7}

// build completes a plan, carries it out and publishes the root.
func (r *rig) build(ctx context.Context, plan Plan) (*Tree, []Mark, error) {
	call, secret := r.Create(), access.Secret(r.Seed())
	plan.Address, plan.BatchKey = r.ID.Root(call.BatchKey), batchKey
	plan.Author = &keystore.Identity{Name: r.producer.Name, Signing: r.producer.Signing}
	if plan.Progress == nil {
		plan.Progress = func(int, int) {}
	}
	root, marks, err := Build(ctx, plan, secret, wt.Must(r.stores.Destination(ctx, stores.Standing{}, false)))
	if err != nil {
		return nil, nil, err
	}
	call.Single, call.Entry.Hash, call.Entry.Locator = plan.Single, root.Hash, root.Locator
	return r.hold(r.Do(r.producer, call), secret), marks, nil
}

func (r *rig) mustBuild(plan Plan) *Tree {
	tree, _, err := r.build(r.t.Context(), plan)
	wt.Check(err)
	return tree
}

func (r *rig) items(tree *Tree, list *Spool) (items []Item) {
	for item, err := range wt.Must(tree.Labels(r.t.Context(), list, batchKey)) {
		items = append(items, wt.Must(item, err))
	}
	return items
}

// verify requires an item's label to verify as the product that the item names.
func (r *rig) verify(item Item) *origin.Report {
	r.t.Helper()
	report := r.Verify(item.Label, origin.Options{})
	if report.Verdict != origin.Verified || report.Producer != "acme" || report.Product.Name != item.Name || report.Product.Serial != item.Serial {
		r.t.Fatalf("the label of %q (%s) gives %+v", item.Name, item.Serial, report)
	}
	return report
}

func TestLabelsVerifyAndComeInTheListsOrder(t *testing.T) {
	r := newRig(t)
	products := []Product{
		{Name: "a", Batch: []string{"box"}}, {Name: "b", Serial: "B-1"},
		{Name: "c", Batch: []string{"box", "tin"}}, {Name: "d", Batch: []string{"box"}},
	}
	list := spool(t, products...)
	tree := r.mustBuild(Plan{List: list})
	items := r.items(tree, list)
	for i, p := range products {
		r.verify(items[i])
		n := wt.Must(tree.Product(t.Context(), items[i].Label.Position))
		if items[i].Name != p.Name || p.Serial != "" && items[i].Serial != p.Serial || !slices.Equal(n.Path, p.Batch) {
			t.Errorf("row %d is %q (%s) in %q", i, items[i].Name, items[i].Serial, n.Path)
		}
	}
	wt.WantError(t, wt.Err(tree.Labels(t.Context(), spool(t, products[:3]...), batchKey)), "more products than its list")

	labels := wt.Must(tree.Labels(t.Context(), list, batchKey))
	for _, err := range labels {
		wt.Check(err)
		break // the runtime panics if another follows
	}
	list.Close()
	var errs []error
	for _, err := range labels {
		errs = append(errs, err)
	}
	if len(errs) != 1 {
		t.Fatalf("a list that cannot be read gives %v", errs)
	}
	wt.WantError(t, errs[0], "file already closed")
}

func TestALongListIsPagedAndSoIsItsKeyring(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	const count = entries.MaxSlots + 2
	list, done := spool(t, numbered(count)...), 0
	tree := r.mustBuild(Plan{List: list, Progress: func(n, _ int) { done = n }})
	items := r.items(tree, list)
	if len(items) != count || done != count {
		t.Fatalf("got %d labels, and progress up to %d", len(items), done)
	}
	var positions []entries.Position
	for _, item := range items {
		positions = append(positions, item.Label.Position)
	}
	split, key := r.Ref(), r.Seed()
	keyring := wt.Must(tree.Keyring(ctx, Points(positions...), split, key))
	for _, row := range []int{0, entries.MaxSlots - 1, entries.MaxSlots, count - 1} {
		r.verify(items[row])
		if unwrap(keyring, split, wt.Must(tree.Product(ctx, positions[row]))) != key {
			t.Errorf("the keyring's %d pages do not serve row %d", len(keyring), row)
		}
	}

	// Products come in order, and well before all of them have been read.
	reads, stop, next := r.watch(), errors.New("stop"), 0
	err := tree.Products(ctx, everything, func(n *Node) error {
		if n.Entry.Product.Name != items[next].Name {
			t.Fatalf("product %d is %q", next, n.Entry.Product.Name)
		}
		if next++; next == 600 {
			return stop
		}
		return nil
	})
	if !errors.Is(err, stop) || next != 600 || len(reads) > count/2 {
		t.Errorf("got %v after %d products and %d reads", err, next, len(reads))
	}
}

func TestMarksTiePartsToTheirProduct(t *testing.T) {
	r := newRig(t)
	for _, single := range []bool{true, false} {
		spring := testnet.Product("spring")
		part := r.Publish(r.producer, spring)
		list := spool(t, Product{Name: "watch", Parts: []entries.Address{part}})
		tree, marks, err := r.build(t.Context(), Plan{List: list, Single: single, Parts: map[entries.Address]entries.Label{part: spring.Label}})
		if err != nil || len(marks) != 1 || marks[0].Part != part || !slices.Equal(list.Parts, []entries.Address{part}) {
			t.Fatalf("got the marks %v for the parts %v: %v", marks, list.Parts, err)
		}
		r.Do(nil, r.BuildIn(part, marks[0].Mark))
		if parts := r.verify(r.items(tree, list)[0]).Parts; len(parts) != 1 || parts[0].Verdict != origin.Verified {
			t.Errorf("the watch has the parts %+v", parts)
		}
	}
}

func TestByOwnershipNoKeyFetchesAnEntryAndTheStoreGetsNone(t *testing.T) {
	r := newRig(t)
	tree := r.mustBuild(Plan{List: spool(t, Product{Name: "a", Batch: []string{"box"}}), ByOwnership: true})
	if _, err := names(t.Context(), tree, everything); !errors.Is(err, access.ErrDenied) {
		t.Errorf("reading by key gives %v", err)
	}
	tree.Record = keystore.Root{ByOwnership: true, BatchKey: &batchKey}
	tree.ReadFrom(r.stores, nil)
	wt.Check(tree.Walk(t.Context(), everything, func(n *Node) (bool, error) {
		policy := r.Store.Objects[n.Locator].Policy
		if policy.Allows(access.NewToken(n.Key)) || *policy.Escrow != (access.Escrow{Asset: tree.address}) {
			t.Errorf("the entry at depth %d has the policy %+v", n.depth, policy)
		}
		return true, tree.Open(t.Context(), n)
	}))
}

func TestABuildThatFailsGivesNoRoot(t *testing.T) {
	r := newRig(t)
	huge := Product{Name: "a", Data: map[string]string{"manual": strings.Repeat("x", access.MaxSealed)}}
	for refusal, plan := range map[string]Plan{
		"product 1: the entry has":  {List: spool(t, huge), Single: true},
		"product 71: the entry has": {List: spool(t, append(numbered(70), huge)...)},
		"the name is empty":         {List: wt.Must(NewSpool(t.Context(), t.TempDir(), "", rows(numbered(1)...)))},
	} {
		_, _, err := r.build(t.Context(), plan)
		if wt.WantError(t, err, refusal); !errors.Is(err, badinput.Err) {
			t.Errorf("%v is not blamed on the input", err)
		}
		plan.List.Close()
		_, _, err = r.build(t.Context(), plan)
		wt.WantError(t, err, "file already closed")
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, single := range []bool{true, false} {
		if _, _, err := r.build(ctx, Plan{List: spool(t, numbered(1)...), Single: single}); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled build gives %v", err)
		}
	}
	if len(r.Store.Objects) != 0 {
		t.Errorf("the store got %d entries", len(r.Store.Objects))
	}
}

func TestCellsLieSideBySideAndDifferInEachRoot(t *testing.T) {
	const count = 1000
	starts := map[entries.Position]bool{}
	for range 20 {
		cells := newCells(count)
		next := cells.next
		starts[next] = true
		for range count {
			c := cells.draw()
			if c.Range.First != next || !c.Range.Contains(*c.Position) {
				t.Fatalf("the cell at %v is %v, with the position %v", next, c.Range, *c.Position)
			}
			next = c.Range.Last + 1
		}
	}
	if len(starts) != 20 {
		t.Errorf("20 roots have %d starts", len(starts))
	}
}
