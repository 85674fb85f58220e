package tree

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	wt "github.com/spoqchain/spoq/wallet/internal/wallettest"
)

var everything = entries.Everything()

// A rig is a producer's wallet on a network.
type rig struct {
	*testnet.Network
	t        *testing.T
	keys     *keystore.Keystore
	file     wt.Folder
	stores   *stores.Set
	producer *testnet.Member
	nodes    map[string]*testnet.Node // of the last tree, by name
}

func newRig(t *testing.T) *rig {
	n := testnet.New(1, entries.LSAG)
	keys, file := wt.NewKeys(t)
	return &rig{n, t, keys, file, stores.New(stores.Config{Given: n.Store}), n.Join("acme", entries.Producer), nil}
}

// hold returns a published root's tree, for a wallet that has its secret.
func (r *rig) hold(root entries.Address, secret access.Secret) *Tree {
	top := r.Asset(root).Entry.Hash
	wt.Check(r.keys.Put(keystore.Grants.Row(r.keys, top, handover.Grant{Hash: top, Key: entries.Key(secret), Secret: true})))
	return wt.Must(New(r.keys, r.stores, root, r.Asset(root), nil))
}

// publish has the network build a tree, in which a product's name is its serial.
func (r *rig) publish(root *testnet.Node) *Tree {
	r.nodes = map[string]*testnet.Node{}
	for _, n := range root.All() {
		if r.nodes[n.Name] = n; len(n.Children) == 0 && n.Edit == nil {
			n.Edit = func(e *entries.Entry) { e.Product.Serial = n.Name }
		}
	}
	address := r.Publish(r.producer, root)
	return r.hold(address, root.Secret)
}

func lot() *testnet.Node {
	batch, product := testnet.Batch, testnet.Product
	return batch("lot",
		product("a"),
		batch("box", product("b"), product("c")),
		testnet.Page(batch("pallet", batch("box", product("d")), batch("tin", product("e"), product("f")))))
}

// cells returns the ranges of the nodes with these names.
func (r *rig) cells(names ...string) entries.Ranges {
	var ranges []entries.Range
	for _, name := range names {
		ranges = append(ranges, r.nodes[name].Range)
	}
	return entries.Union(ranges)
}

func (r *rig) position(name string) entries.Position { return r.nodes[name].Label.Position }

// granted returns the tree as one sees it who has only these grants.
func granted(tree *Tree, grants handover.Grants) *Tree {
	other := *tree
	other.Grant = func(hash entries.Hash) (*handover.Grant, error) {
		if i := slices.IndexFunc(grants, func(g handover.Grant) bool { return g.Hash == hash }); i >= 0 {
			return &grants[i], nil
		}
		return nil, nil
	}
	return &other
}

// names joins the names of the products within a set.
func names(ctx context.Context, tree *Tree, within entries.Ranges) (all string, err error) {
	err = tree.Products(ctx, within, func(n *Node) error {
		all += n.Entry.Product.Name
		return nil
	})
	return all, err
}

// watch returns what counts the store's reads of each entry from now on.
func (r *rig) watch() map[entries.Locator]int {
	var mu sync.Mutex
	reads := map[entries.Locator]int{}
	r.Store.Fail = func(request access.Request) error {
		mu.Lock()
		defer mu.Unlock()
		reads[request.Locator]++
		return nil
	}
	return reads
}

func TestGrantsOpenTheirProductsAndNoOthers(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	root := lot()
	tree := r.publish(root)
	for _, c := range []struct {
		within entries.Ranges
		opens  string
		grants int
	}{
		{everything, "abcdef", 1},
		{r.cells("a"), "a", 2},
		{r.cells("b", "c"), "bc", 2},
		{r.cells("c", "tin"), "cef", 6},
		{Points(r.position("e")), "e", 5},
		{r.cells("b", "c").Without(Points(r.position("b"))), "c", 3},
	} {
		grants := wt.Must(tree.Grants(ctx, c.within))
		// All that follows from the grants, in whichever way their keys are used.
		keys := map[entries.Key]bool{}
		var derive func(access.Secret, int)
		derive = func(s access.Secret, levels int) {
			keys[s.Key()] = true
			for i := 0; levels > 0 && i < 3; i++ {
				derive(s.Child(i), levels-1)
			}
		}
		for _, g := range grants {
			keys[g.Key] = true
			derive(access.Secret(g.Key), 4)
		}
		opens := ""
		for _, p := range root.Products() {
			if keys[p.Label.Key] {
				opens += p.Name
			}
		}
		buyer := granted(tree, grants)
		if read, err := names(ctx, buyer, c.within); opens != c.opens || read != c.opens || len(grants) != c.grants {
			t.Errorf("%d grants for %q open %q, and their holder reads %q: %v", len(grants), c.opens, opens, read, err)
		}
		if again := wt.Must(buyer.Grants(ctx, c.within)); !slices.Equal(again, grants) {
			t.Errorf("the buyer of %q passes on other grants than it got", c.opens)
		}
		if _, err := buyer.Grants(ctx, everything); c.opens != "abcdef" && !errors.Is(err, errNoKey) {
			t.Errorf("the buyer of %q passes on the whole batch: %v", c.opens, err)
		}
	}
}

func TestAnEntryOutOfItsPlaceIsRefused(t *testing.T) {
	r := newRig(t)
	deep := testnet.Product("a")
	for range entries.MaxPath + 1 {
		deep = testnet.Page(deep)
	}
	for name, crooked := range map[string]*testnet.Node{
		"under another root":    {Name: "a", Edit: func(e *entries.Entry) { e.Root[9]++ }},
		"at another position":   {Name: "a", Edit: func(e *entries.Entry) { e.Product.Position++ }},
		"a product for a batch": {Name: "a", List: func(c *entries.Component) { c.Position = nil }},
		"a batch for a product": {Name: "box", Children: []*testnet.Node{testnet.Product("a")}, List: func(c *entries.Component) { c.Position = &c.Range.First }},
		"too deep":              deep,
	} {
		t.Run(name, func(t *testing.T) {
			_, err := names(t.Context(), r.publish(testnet.Batch("lot", crooked)), everything)
			if wt.WantError(t, err, "out of its place"); !errors.Is(err, access.ErrInvalid) {
				t.Fatalf("%v does not say that the entry is invalid", err)
			}
		})
	}
}

func TestABatchLeadsToNoProductOutsideItsRange(t *testing.T) {
	r := newRig(t)
	box := testnet.Batch("box", testnet.Product("a"), testnet.Product("b"))
	box.List = func(c *entries.Component) { c.Range = box.Children[0].Range }
	if got := wt.Must(names(t.Context(), r.publish(testnet.Batch("lot", box)), everything)); got != "a" {
		t.Fatalf("got %q", got)
	}
}

func TestAProductIsFoundByItsPosition(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	tree := r.publish(lot())
	n, want := wt.Must(tree.Product(ctx, r.position("e"))), r.nodes["e"]
	if n.Entry.Product.Name != "e" || !slices.Equal(n.Path, []string{"pallet", "tin"}) || tree.Label(n) != want.Label || tree.Ref(n) != want.Ref {
		t.Errorf("got %q in %q, or another label or anchor than its own", n.Entry.Product.Name, n.Path)
	}
	wt.WantError(t, wt.Err(tree.Product(ctx, r.position("e")+1)), "list no product at this asset's position")
	if first := wt.Must(tree.First(ctx, r.cells("c", "tin"))); *first.Position != r.position("c") {
		t.Error("the first product is not the first")
	}
	if wt.Must(tree.First(ctx, Points(r.position("e")+1))) != nil {
		t.Error("there is a first product where there is none")
	}
}

func TestAWalkReadsOnlyWhatItNeeds(t *testing.T) {
	r := newRig(t)
	root := lot()
	tree, reads := r.publish(root), r.watch()
	wt.Must(tree.Nested(t.Context(), r.cells("b"), "box", entries.Hash{}))
	wt.Check(tree.Walk(t.Context(), r.cells("a"), func(*Node) (bool, error) { return true, nil }))
	if want := map[entries.Locator]int{root.Ref.Locator: 2, root.Children[1].Ref.Locator: 1}; !maps.Equal(reads, want) {
		t.Errorf("the store saw %v, want %v", reads, want)
	}
}

func TestAWalkStopsAtItsVisitorsErrorAndWhenCancelled(t *testing.T) {
	r := newRig(t)
	tree, stop, visits := r.publish(lot()), errors.New("stop"), 0
	err := tree.Walk(t.Context(), everything, func(*Node) (bool, error) {
		visits++
		return true, stop
	})
	if !errors.Is(err, stop) || visits != 1 {
		t.Errorf("got %v after %d visits", err, visits)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	wt.WantError(t, wt.Err(names(ctx, tree, everything)), "context canceled")
}

func TestANestedBatchIsFoundByItsPathOrItsEnd(t *testing.T) {
	r := newRig(t)
	root := lot()
	tree, box := r.publish(root), root.Children[1]
	for _, c := range []struct {
		path   string
		within entries.Ranges
		own    entries.Hash
		want   []string
	}{
		{path: "box", within: everything, want: []string{"box"}},
		{path: "box", within: everything, own: box.Ref.Hash, want: []string{"pallet/box"}},
		{path: "box", within: r.cells("pallet"), want: []string{"pallet/box"}},
		{path: "tin", within: everything, want: []string{"pallet/tin"}},
		{path: "in", within: everything},
		{path: "lot", within: everything},
	} {
		var got []string
		for _, n := range wt.Must(tree.Nested(t.Context(), c.within, c.path, c.own)) {
			got = append(got, n.FullPath())
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%q means %q, want %q", c.path, got, c.want)
		}
	}
}

type batchName string

func (n batchName) String() string { return string(n) }

func TestSerialsAreReadOnceAndFoundOnlyWhileHeld(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	tree := r.publish(lot())
	locate := func(within entries.Ranges, serials ...string) ([]entries.Position, error) {
		return tree.Locate(ctx, batchName("lot"), within, serials)
	}
	wt.Must(locate(r.cells("a"), "a"))
	reads := r.watch()
	if got := wt.Must(locate(everything, "e", "a")); !slices.Equal(got, []entries.Position{r.position("e"), r.position("a")}) {
		t.Errorf("got the positions %v", got)
	}
	if reads[r.nodes["a"].Ref.Locator] != 0 {
		t.Error("a product was read twice")
	}

	clear(reads)
	wt.WantError(t, wt.Err(locate(everything, "a", "z", "b")), `lot has no product with the serial "z"`)
	wt.WantError(t, wt.Err(locate(r.cells("tin"), "e", "a")), `lot no longer holds the product with the serial "a"`)
	if len(reads) != 0 {
		t.Errorf("with a full index, the store saw %v", reads)
	}

	held := everything.Without(Points(r.nodes["e"].Range.First))
	if got := wt.Must(tree.Cells(ctx, batchName("lot"), held, []string{"e", "a"})); !slices.Equal(got, r.cells("a", "e").Intersect(held)) {
		t.Errorf("got the cells %v", got)
	}
	wt.WantError(t, wt.Err(tree.Cells(ctx, batchName("lot"), held, []string{"z"})), "has no product")
}

func TestAnEntryThatCannotBeReadIsNotTakenForAbsent(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	tree, down := r.publish(lot()), errors.New("the store is down")
	lose := func(name string) {
		r.Store.Fail = func(request access.Request) error {
			if request.Locator == r.nodes[name].Ref.Locator {
				return down
			}
			return nil
		}
	}
	locate := func() error { return wt.Err(tree.Locate(ctx, batchName("lot"), everything, []string{"e"})) }
	lose("tin")
	errs := map[string]error{
		"Grants":  wt.Err(tree.Grants(ctx, r.cells("e"))),
		"Keyring": wt.Err(tree.Keyring(ctx, r.cells("a", "e"), r.Ref(), r.Seed())),
		"First":   wt.Err(tree.First(ctx, r.cells("e"))),
		"Nested":  wt.Err(tree.Nested(ctx, everything, "box", entries.Hash{})),
		"Labels":  wt.Err(tree.Labels(ctx, spool(t, numbered(6)...), entries.Key{})),
		"Locate":  locate(),
	}
	lose("e")
	errs["Product"], errs["Locate of a lost product"] = wt.Err(tree.Product(ctx, r.position("e"))), locate()
	for name, err := range errs {
		if !errors.Is(err, down) {
			t.Errorf("%s gives %v", name, err)
		}
	}
	if r.Store.Fail = nil; locate() != nil {
		t.Error("a failed read left a gap in the index of serials")
	}
}

func TestAFaultOfTheWalletsFileIsReported(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	tree := r.publish(lot())
	locate := func() error { return wt.Err(tree.Locate(ctx, batchName("lot"), everything, []string{"e"})) }
	undo := r.file.RefuseWrites()
	wt.WantError(t, locate(), "disk full")
	undo()
	wt.Check(locate())
	r.file.Exec(`DROP TABLE serials`)
	wt.WantError(t, locate(), "no such table")

	reads := r.watch()
	wt.Damage(r.file, keystore.Indexed)
	wt.WantError(t, locate(), "damaged in its table indexed")
	wt.Damage(r.file, keystore.Grants)
	wt.WantError(t, wt.Err(tree.Grants(ctx, everything)), "damaged in its table grant")
	wt.Check(r.keys.Put(keystore.Roots.Row(r.keys, tree.address, keystore.Root{})))
	wt.Damage(r.file, keystore.Roots)
	wt.WantError(t, wt.Err(New(r.keys, r.stores, tree.address, tree.root, nil)), "damaged in its table root")
	if len(reads) != 0 {
		t.Errorf("with a damaged file, the store saw %v", reads)
	}
}

// unwrap returns what a product's label makes of a keyring.
func unwrap(keyring []access.Object, split entries.Ref, product *Node) entries.Key {
	path := append(slices.Clip(product.Entry.Product.Path), product.Key)
	for page := keyring[len(keyring)-1]; ; {
		entry, _, err := access.Open(page.Sealed, access.KeyringKey(path[0], split.Hash))
		wt.Check(err)
		slot := entry.Keyring.Slots[0]
		for _, next := range entry.Keyring.Slots {
			if next.First <= *product.Position {
				slot = next
			}
		}
		if !entry.Keyring.Paged {
			return access.Wrap(slot.Value, path[min(int(slot.Depth), len(path)-1)], split.Hash)
		}
		page = keyring[slices.IndexFunc(keyring, func(o access.Object) bool { return o.Sealed.Locator() == slot.Value })]
	}
}

func TestAKeyringServesOnlyTheLabelsInItsSubBatch(t *testing.T) {
	r := newRig(t)
	tree, split, key := r.publish(lot()), r.Ref(), r.Seed()
	keyring, served := wt.Must(tree.Keyring(t.Context(), r.cells("c", "tin"), split, key)), ""
	wt.Check(tree.Products(t.Context(), everything, func(n *Node) error {
		if unwrap(keyring, split, n) == key {
			served += n.Entry.Product.Name
		}
		return nil
	}))
	if served != "cef" || len(keyring) != 1 {
		t.Fatalf("%d pages serve %q", len(keyring), served)
	}
}

func TestAKeyringWhoseSlotsDoNotAscendIsNotMade(t *testing.T) {
	r := newRig(t)
	// The product in the box claims a cell that starts where its neighbour's does.
	crooked := &testnet.Node{Name: "b", List: func(c *entries.Component) { c.Range.First = 0 }}
	tree := r.publish(testnet.Batch("lot", testnet.Product("a"), testnet.Batch("box", crooked)))
	wt.WantError(t, wt.Err(tree.Keyring(t.Context(), Points(r.position("a"), r.position("b")), r.Ref(), r.Seed())), "must ascend")
}
