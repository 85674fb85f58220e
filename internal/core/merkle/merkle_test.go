package merkle

import (
	"bytes"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

// model is the same state as a plain map.
type model map[entries.Address][]byte

func (m model) list(r Range) (records []entries.Record) {
	for _, a := range slices.SortedFunc(maps.Keys(m), compare) {
		if compare(r.First, a) <= 0 && compare(a, r.Last) <= 0 {
			records = append(records, entries.Record{Address: a, Value: m[a]})
		}
	}
	return records
}

// someAddress draws from few enough addresses that they repeat, and differ
// first at the top, in the middle and at the last bit.
func someAddress(r *rand.Rand) (a entries.Address) {
	a[0], a[9], a[31] = byte(r.IntN(6)*51), byte(r.IntN(4)*7), byte(r.IntN(4))
	return a
}

func someRange(r *rand.Rand) Range {
	a := someAddress(r)
	switch r.IntN(3) {
	case 0:
		return One(a)
	case 1:
		return Prefix(a[:r.IntN(33)])
	}
	return Range{First: a, Last: someAddress(r)}
}

// grow returns a state that was written in several blocks.
func grow(r *rand.Rand, blocks int) (tree Tree, m model) {
	m = model{}
	for range blocks {
		var records []entries.Record
		for range r.IntN(12) {
			record := entries.Record{Address: someAddress(r), Value: []byte{byte(r.Uint32()), 1}}
			records, m[record.Address] = append(records, record), record.Value
		}
		tree = fuzztest.Must(tree.Put(records...))
	}
	return tree, m
}

func listed(tree Tree, r Range) (records []entries.Record, err error) {
	for record, err := range tree.List(r) {
		if err != nil {
			return records, err
		}
		records = append(records, record)
	}
	return records, nil
}

func same(a, b []entries.Record) bool {
	return slices.EqualFunc(a, b, func(a, b entries.Record) bool { return a.Address == b.Address && bytes.Equal(a.Value, b.Value) })
}

func proved(tree Tree, ranges ...Range) Tree {
	return fuzztest.Must(Parse(fuzztest.Must(tree.Prove(math.MaxInt, ranges...))))
}

// neverLies fails if a part of a state answers anything but the truth or ErrPruned.
func neverLies(t *testing.T, part Tree, m model, r *rand.Rand) {
	t.Helper()
	for range 30 {
		a, span := someAddress(r), someRange(r)
		if value, err := part.Get(a); !errors.Is(err, ErrPruned) && (err != nil || !bytes.Equal(value, m[a])) {
			t.Fatalf("%v is %x, %v; want %x", a, value, err, m[a])
		}
		got, err := listed(part, span)
		want := m.list(span)
		if errors.Is(err, ErrPruned) && len(got) <= len(want) {
			want, err = want[:len(got)], nil
		}
		if err != nil || !same(got, want) {
			t.Fatalf("%v lists %v, %v; want %v", span, got, err, want)
		}
	}
}

func TestRootDependsOnTheRecordsAlone(t *testing.T) {
	seen := map[entries.Hash]model{}
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		tree, m := grow(r, r.IntN(8))
		records := m.list(Prefix(nil))
		if got, err := listed(tree, Prefix(nil)); err != nil || !same(got, records) {
			t.Fatalf("seed %d: the tree lists %v, %v", seed, got, err)
		}
		var other Tree
		for _, i := range r.Perm(len(records)) {
			other = fuzztest.Must(other.Put(records[i]))
		}
		if other.Root() != tree.Root() {
			t.Fatalf("seed %d: another order gives another root", seed)
		}
		if before, ok := seen[tree.Root()]; ok && !maps.EqualFunc(before, m, bytes.Equal) {
			t.Fatalf("seed %d: two states have one root", seed)
		}
		seen[tree.Root()] = m
	}
}

func TestPutLeavesTheOlderVersion(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	tree, m := grow(r, 5)
	for range 50 {
		fuzztest.Must(tree.Put(entries.Record{Address: someAddress(r), Value: []byte("new")}))
	}
	if got, _ := listed(tree, Prefix(nil)); !same(got, m.list(Prefix(nil))) {
		t.Error("the older version changed")
	}
}

func TestProofShowsItsRangesWholeAndNeverLies(t *testing.T) {
	for seed := range uint64(500) {
		r := rand.New(rand.NewPCG(seed, 2))
		tree, m := grow(r, r.IntN(8))
		one, two, a := someRange(r), someRange(r), someAddress(r)
		merged := fuzztest.Must(proved(tree, one, One(a)).Merge(proved(tree, two)))
		for name, part := range map[string]Tree{
			"direct": proved(tree, one, two, One(a)), "merged": merged, "proved again": proved(merged, One(a), two, one),
		} {
			if part.Root() != tree.Root() {
				t.Fatalf("seed %d, %s: another root", seed, name)
			}
			for _, span := range []Range{one, two} {
				if got, err := listed(part, span); err != nil || !same(got, m.list(span)) {
					t.Fatalf("seed %d, %s: %v lists %v, %v", seed, name, span, got, err)
				}
			}
			reader := Reader{Tree: part}
			if got, err := reader.Read(t.Context(), a); err != nil || !bytes.Equal(got[0], m[a]) || !slices.Equal(reader.Seen, []Range{One(a)}) {
				t.Fatalf("seed %d, %s: read %x, %v", seed, name, got, err)
			}
			neverLies(t, part, m, r)
		}
	}
}

func TestWhatAProofLeavesOutIsNeverAbsent(t *testing.T) {
	a, between, b := entries.Address{1}, entries.Address{1, 1}, entries.Address{2}
	tree := fuzztest.Must(Tree{}.Put(entries.Record{Address: a, Value: []byte("a")}, entries.Record{Address: b, Value: []byte("b")}))
	part := proved(tree, One(between)) // a is shut, and b is pruned
	for _, hidden := range []entries.Address{a, b} {
		_, read := part.Read(t.Context(), hidden)
		_, list := listed(part, Prefix(hidden[:1]))
		_, prove := part.Prove(math.MaxInt, One(hidden))
		if !errors.Is(read, ErrPruned) || !errors.Is(list, ErrPruned) || !errors.Is(prove, ErrPruned) {
			t.Errorf("%v: %v, %v, %v", hidden, read, list, prove)
		}
	}
	if _, err := part.Put(entries.Record{Address: b, Value: []byte("c")}); !errors.Is(err, ErrPruned) {
		t.Errorf("wrote below a pruned node: %v", err)
	}
	if _, err := part.Merge(Tree{}); err == nil {
		t.Error("merged proofs of two states")
	}
	empty := Tree{Top: &Node{Hash: Tree{}.Root()}} // as a proof may give it
	if fuzztest.Must(empty.Merge(Tree{})).Top != nil || fuzztest.Must(Tree{}.Merge(empty)).Top != nil {
		t.Error("the empty state has a node")
	}
}

func TestBudgetPagesThroughAState(t *testing.T) {
	tree, m := grow(rand.New(rand.NewPCG(3, 3)), 30)
	var all []entries.Record
	rest, pages := Prefix(nil), 0
	for err := ErrPruned; err != nil; pages++ {
		var page []entries.Record
		page, err = listed(fuzztest.Must(Parse(fuzztest.Must(tree.Prove(600, rest)))), rest)
		if all = append(all, page...); err != nil {
			rest.First = page[len(page)-1].Address
			rest.First[31]++
		}
	}
	if pages < 5 || !same(all, m.list(Prefix(nil))) {
		t.Errorf("%d pages have %d of %d records", pages, len(all), len(m))
	}
}

func TestLoadOpensPrunedNodes(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	whole, _ := grow(r, 10)
	stored := map[entries.Hash]*Node{}
	var keep func(*Node) *Node
	keep = func(n *Node) *Node {
		flat := *n
		if n.Kind == Inner {
			flat.Left, flat.Right = keep(n.Left), keep(n.Right)
		}
		stored[n.Hash] = &flat
		return &Node{Hash: n.Hash}
	}
	lazy := Tree{keep(whole.Top), func(n *Node) (*Node, error) { return stored[n.Hash], nil }}
	record := entries.Record{Address: someAddress(r), Value: []byte("new")}
	got, want := fuzztest.Must(lazy.Put(record)), fuzztest.Must(whole.Put(record))
	if !bytes.Equal(fuzztest.Must(got.Prove(math.MaxInt, Prefix(nil))), fuzztest.Must(want.Prove(math.MaxInt, Prefix(nil)))) {
		t.Error("a loaded tree differs from one in memory")
	}
}

func TestEveryBitOfAProofCounts(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	tree, _ := grow(r, 6)
	proof := fuzztest.Must(tree.Prove(math.MaxInt, Prefix([]byte{51}), One(entries.Address{102, 1})))
	changed := [][]byte{append(bytes.Clone(proof), 0)}
	for i := range 8 * len(proof) {
		flipped := bytes.Clone(proof)
		flipped[i/8] ^= 1 << (i % 8)
		changed = append(changed, flipped, proof[:i/8])
	}
	for _, other := range changed {
		if part, err := Parse(other); err == nil && part.Root() == tree.Root() {
			t.Fatalf("%x passes for %x", other, proof)
		}
	}
}

func TestParseRefusesWhatNoTreeHas(t *testing.T) {
	pruned := make([]byte, 33)
	for name, proof := range map[string][]byte{
		"a bit that does not rise": slices.Concat([]byte{3, 0, 3, 0}, pruned, pruned, pruned),
		"an empty value":           slices.Concat([]byte{1}, make([]byte, 36)),
		"a claimed length":         slices.Concat([]byte{1}, make([]byte, 32), []byte{255, 255, 255, 255}),
		"an unknown kind":          {4},
		"a missing child":          slices.Concat([]byte{3, 0}, pruned),
	} {
		fuzztest.Bounded(t, fuzztest.InProportion(len(proof)), func() {
			if _, err := Parse(proof); err == nil {
				t.Errorf("parsed %s", name)
			}
		})
	}
}

// FuzzProof holds that any bytes parse within bounds, and that a proof with a
// state's root tells only the truth about it, whatever was spliced into it.
func FuzzProof(f *testing.F) {
	f.Add(uint64(1), uint16(0), uint16(0), []byte{})
	f.Add(uint64(2), uint16(2), uint16(33), []byte{3, 9, 0, 0})
	f.Fuzz(func(t *testing.T, seed uint64, at, drop uint16, insert []byte) {
		r := rand.New(rand.NewPCG(seed, 6))
		tree, m := grow(r, r.IntN(6))
		proof := fuzztest.Must(tree.Prove(r.IntN(4000), someRange(r), someRange(r)))
		from := min(int(at), len(proof))
		for _, input := range [][]byte{insert, proof, slices.Concat(proof[:from], insert, proof[min(from+int(drop), len(proof)):])} {
			var part Tree
			var err error
			fuzztest.Bounded(t, fuzztest.InProportion(len(input)), func() { part, err = Parse(input) })
			if fuzztest.Refused(t, err) {
				continue
			}
			if part.Root() == tree.Root() {
				neverLies(t, part, m, r)
			} else if bytes.Equal(input, proof) {
				t.Fatal("an honest proof has another root")
			}
		}
	})
}
