package statedb

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

var check = fuzztest.Check

func must[T any](v T, err error) T { return fuzztest.Must(v, err) }

// A twin runs the same blocks on a DB and on trees in memory.
type twin struct {
	*DB
	t         *testing.T
	path      string
	rand      *rand.Rand
	clock     time.Time
	addresses []entries.Address
	trees     []merkle.Tree // by blocks
	logged    [][]Logged    // by block
}

func newTwin(t *testing.T, seed uint64) *twin {
	w := &twin{t: t, path: filepath.Join(t.TempDir(), "state.db"), rand: rand.New(rand.NewPCG(seed, 0)), clock: time.Unix(0, 0)}
	w.open()
	t.Cleanup(func() { check(w.Close()) })
	first := w.records(1)
	w.trees, w.logged = []merkle.Tree{must(merkle.Tree{}.Put(first...))}, [][]Logged{nil}
	w.Add(Version{Tree: must(w.Tip().Tree.Put(first...))})
	check(w.Save())
	return w
}

func (w *twin) open() {
	w.DB = must(Open(w.path, true))
	w.now, w.savedAt = func() time.Time { return w.clock }, w.clock
}

// restart loses all that was not saved, as a kill does.
func (w *twin) restart() {
	check(w.Close())
	w.open()
	blocks := w.Tip().Blocks
	w.trees, w.logged = w.trees[:blocks+1], w.logged[:blocks+1]
}

// records returns new and changed ones, some of them large, and some with long common prefixes.
func (w *twin) records(count int) (records []entries.Record) {
	for range count {
		var address entries.Address
		from := 0
		if len(w.addresses) > 0 {
			address, from = w.addresses[w.rand.IntN(len(w.addresses))], []int{0, 0, 1, 31, 32, 32}[w.rand.IntN(6)]
		}
		for i := from; i < len(address); i++ {
			address[i] = byte(w.rand.Uint32())
		}
		value := bytes.Repeat([]byte{byte(w.rand.Uint32())}, 1+w.rand.IntN([]int{8, 200, 200, 2000}[w.rand.IntN(4)]))
		records, w.addresses = append(records, entries.Record{Address: address, Value: value}), append(w.addresses, address)
	}
	return records
}

// block seals the tip, and adds a block with so many records, and a payload of this size.
func (w *twin) block(count, size int) {
	check(w.Seal())
	records, blocks := w.records(count), len(w.trees)
	payload := append(fmt.Append(nil, w.rand.Uint64()), make([]byte, size)...)
	const perPage = 3
	logged := []Logged{{payload, chain.PayloadHash(payload), chain.Place{Page: uint64(blocks-1) / perPage, Index: uint64(blocks-1) % perPage}}}
	w.trees, w.logged = append(w.trees, must(w.trees[blocks-1].Put(records...))), append(w.logged, logged)
	w.Add(Version{uint64(blocks), must(w.Tip().Tree.Put(records...))}, logged...)
}

// compare proves the whole of a version, which reads each of its nodes.
func (w *twin) compare(v Version) {
	w.t.Helper()
	want := w.trees[v.Blocks]
	got, err := v.Tree.Prove(math.MaxInt, merkle.Prefix(nil))
	if err != nil || v.Tree.Root() != want.Root() || !bytes.Equal(got, must(want.Prove(math.MaxInt, merkle.Prefix(nil)))) {
		w.t.Fatalf("the state after %d blocks differs from the one in memory: %v", v.Blocks, err)
	}
}

func (w *twin) compareLog() {
	w.t.Helper()
	pages := map[uint64][][]byte{math.MaxUint64: nil, uint64(len(w.logged)): nil}
	for _, p := range slices.Concat(w.logged...) {
		pages[p.Place.Page] = append(pages[p.Place.Page], p.Payload)
		if place := must(w.Place(p.Hash)); place == nil || *place != p.Place {
			w.t.Fatalf("a payload at %v is found at %v", p.Place, place)
		}
	}
	for number, want := range pages {
		if got := must(w.Page(w.t.Context(), number)); !slices.EqualFunc(got, want, bytes.Equal) {
			w.t.Fatalf("page %d has %d payloads, and should have %d", number, len(got), len(want))
		}
	}
	if place := must(w.Place(entries.Hash{1})); place != nil {
		w.t.Fatalf("an unknown payload is found at %v", place)
	}
}

// forget empties the cache, so that reads must find their chunks in the file.
func (w *twin) forget() {
	check(w.wait())
	w.chunks.newer, w.chunks.older = map[int64]*chunk{}, nil
}

func TestEveryVersionEqualsTheTreeInMemoryAcrossRestarts(t *testing.T) {
	for seed := range uint64(3) {
		w := newTwin(t, seed)
		kept := map[uint64]time.Time{}
		for range 100 {
			w.block(w.rand.IntN(12), []int{0, 0, quietBytes}[w.rand.IntN(3)])
			w.clock = w.clock.Add([]time.Duration{0, 0, time.Second, saveInterval, keepTime / 4}[w.rand.IntN(5)])
			sealed := w.Tip().Blocks - 1
			switch w.rand.IntN(20) {
			case 0:
				w.restart()
				clear(kept)
			case 1, 2:
				w.forget()
				for blocks := range sealed {
					if v, ok := w.Keep(blocks); ok {
						w.compare(v)
					} else if at, wanted := kept[blocks]; wanted && w.clock.Sub(at) < keepTime/2 {
						t.Fatalf("the version %d is gone %v after it was asked for", blocks, w.clock.Sub(at))
					}
				}
				w.compareLog()
			case 3, 4, 5, 6, 7:
				if _, ok := w.Keep(sealed); !ok {
					t.Fatal("the newest sealed version is not there")
				}
				kept[sealed] = w.clock
			}
			w.compare(w.Tip())
		}
		w.restart()
		w.compare(w.Tip())
		w.compareLog()
	}
}

func TestOldVersionsLeaveNothingBehind(t *testing.T) {
	w := newTwin(t, 1)
	for i := range uint64(30) {
		w.block(30, 0)
		w.Keep(i)
		w.clock = w.clock.Add(saveInterval / 3)
	}
	count := func() (stored, live int) {
		check(w.wait())
		check(w.sql.QueryRow(`SELECT count(*) FROM chunks`).Scan(&stored))
		return stored, len(must(w.chunks.unreached(nil, w.top, nil)))
	}
	if stored, live := count(); stored < 2*live {
		t.Fatalf("%d chunks, %d of them live: there is too little garbage to tell", stored, live)
	}
	for range 8 {
		w.clock = w.clock.Add(keepTime + time.Second)
		w.block(0, 0)
	}
	if stored, live := count(); stored != live {
		t.Errorf("%d chunks are stored, but the tree has %d", stored, live)
	}
	if _, ok := w.Keep(29); ok {
		t.Error("an old version is still offered")
	}
	w.forget()
	w.compare(w.Tip())
}

func TestUnderLoadOnlyWantedVersionsAreWritten(t *testing.T) {
	w := newTwin(t, 1)
	save := func() {
		w.block(5, 0)
		w.block(5, saveBytes)
		w.block(5, 0)
	}
	for range 3 {
		w.block(5, 0)
	}
	save()
	// A reader may come from another node for a while.
	if _, ok := w.Keep(2); !ok {
		t.Fatal("a version is gone at the first save")
	}
	for range maxPassed {
		save()
	}
	if _, ok := w.Keep(1); ok {
		t.Error("a version that nobody asked for is still there")
	}
	w.forget()
	v, ok := w.Keep(2)
	if !ok || v.Tree.Top.Kind != merkle.Pruned {
		t.Fatal("a version that was asked for is not in the file")
	}
	w.compare(v)
}

func TestVersionsGoEarlyWhenTheyTakeTooMuchRoom(t *testing.T) {
	w := newTwin(t, 1)
	for range 3 {
		w.block(5, 0)
		w.clock = w.clock.Add(saveInterval)
	}
	w.kept += keepBytes
	w.block(5, 0)
	if _, ok := w.Keep(1); ok {
		t.Error("an old version is still offered")
	}
	if _, ok := w.Keep(3); !ok {
		t.Error("the newest version is gone")
	}
}

func TestReadersSeeWholeVersionsDuringSaves(t *testing.T) {
	w := newTwin(t, 1)
	var readers sync.WaitGroup
	for range 30 {
		w.block(20, 0)
		w.clock = w.clock.Add(saveInterval / 2)
		v, last := w.Tip(), w.logged[len(w.logged)-1][0]
		readers.Go(func() {
			proof, err := v.Tree.Prove(math.MaxInt, merkle.Prefix(nil))
			if err != nil || must(merkle.Parse(proof)).Root() != v.Tree.Root() {
				t.Errorf("the state after %d blocks: %v", v.Blocks, err)
			}
			if page := must(w.Page(t.Context(), last.Place.Page)); !bytes.Equal(page[last.Place.Index], last.Payload) || must(w.Place(last.Hash)) == nil {
				t.Errorf("the payload of block %d is not in its place", v.Blocks)
			}
		})
	}
	readers.Wait()
}

func TestDamageIsAnErrorAndNeverAnAbsentRecord(t *testing.T) {
	for name, damage := range map[string]string{
		"changed": `UPDATE chunks SET data = CAST(substr(data, 1, length(data) - 6) || 'xy' || substr(data, -4) AS BLOB)`,
		"cut":     `UPDATE chunks SET data = x'00'`,
		"missing": `DELETE FROM chunks`,
		"another": `UPDATE head SET root = zeroblob(32)`,
	} {
		w := newTwin(t, 1)
		check(w.wait())
		must(w.sql.Exec(damage))
		w.restart()
		if value, err := w.Tip().Tree.Get(w.addresses[0]); err == nil {
			t.Errorf("%s: the record reads as %x", name, value)
		}
	}
}

func TestAFailedSaveStopsAllLaterOnes(t *testing.T) {
	db := must(Open(filepath.Join(t.TempDir(), "state.db"), true))
	must(db.sql.Exec(`DROP TABLE log`))
	db.Add(Version{1, must(db.Tip().Tree.Put(entries.Record{Value: []byte{1}}))})
	check(db.Save())
	first := db.Save()
	if first == nil || !errors.Is(db.Save(), first) || !errors.Is(db.Close(), first) {
		t.Errorf("the failure is not reported each time: %v", first)
	}
}

// A node's file must open in later releases.
func TestTheChunkFormatIsFixed(t *testing.T) {
	tree := must(merkle.Tree{}.Put(entries.Record{Address: entries.Address{0x12}, Value: []byte("a")}))
	tree.Top = &merkle.Node{Kind: merkle.Inner, Bit: 3, Left: &merkle.Node{Hash: entries.Hash{7}, ID: 300}, Right: tree.Top}
	p := newPacker(300)
	p.pack(tree.Top)
	const zeros = "00000000000000000000000000000000000000000000000000000000000000"
	want := "0300" + zeros + "0300" + "0007" + zeros + "ac02" + fmt.Sprintf("01%x", tree.Top.Right.Hash[:]) + "12" + zeros + "0161" + "7e60d26e"
	if got := fmt.Sprintf("%x", p.rows[0].data); got != want {
		t.Errorf("the chunk is\n%s, not\n%s", got, want)
	}
}
