package journal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
)

var errTest = errors.New("the test's fault")

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func opened(t *testing.T, store box.Service) Journal {
	j := Journal{testPhrase, store}
	check(t, j.Open(t.Context()))
	return j
}

func inFolder(t *testing.T) Journal {
	store := fuzztest.Must(local.CreateStore(t.TempDir()))
	t.Cleanup(func() { store.Close() })
	return opened(t, store.Boxes())
}

func onServer(t *testing.T) (j Journal, dir string) {
	server := storetest.Serve(t, t.TempDir(), nil, storeserver.Config{JournalBytes: 1 << 30, BoxBytes: 1 << 30})
	store := fuzztest.Must(httpstore.New(server.URL, httpstore.Options{}))
	t.Cleanup(func() { store.Close() })
	return opened(t, store.Boxes()), server.Dir
}

// appendAll returns the head after each change.
func appendAll(t *testing.T, j Journal, at box.Head, changes ...*Change) (heads []box.Head) {
	t.Helper()
	for _, c := range changes {
		var err error
		at, err = j.Append(t.Context(), at, c)
		check(t, err)
		heads = append(heads, at)
	}
	return heads
}

func recordsOf(t *testing.T, j Journal) []box.Record {
	return fuzztest.Must(j.call(t.Context(), box.Read, box.Head{}, nil)).Records
}

func clocks(changes []Stored) (all []uint64) {
	for _, c := range changes {
		all = append(all, c.Clock)
	}
	return all
}

// large returns a change that takes two records.
func large(clock uint64) *Change {
	c := change(clock)
	c.Rows[0].Sealed = bytes.Repeat([]byte{byte(clock)}, box.MaxRecord)
	return c
}

func TestChangesAreReadAsTheyWereAppended(t *testing.T) {
	j, _ := onServer(t)
	many := change(3)
	many.Rows, many.MovedTo = slices.Repeat(many.Rows, 1<<14+1), "https://store.test"
	changes := []*Change{change(1), large(2), many, change(4)}
	heads := appendAll(t, j, box.Head{}, changes...)
	if heads[3].Length != 5 {
		t.Errorf("they take %d records", heads[3].Length)
	}
	for from, after := range append([]box.Head{{}}, heads...) {
		got, head, err := readAll(t, j, after)
		if err != nil || head != heads[3] || len(got) != len(changes)-from {
			t.Fatalf("after change %d: %v up to record %d, %v", from, clocks(got), head.Length, err)
		}
		for i, c := range got {
			if !reflect.DeepEqual(c, Stored{changes[from+i], heads[from+i]}) {
				t.Errorf("change %d differs", c.Clock)
			}
		}
	}
}

func TestStoreIsCaughtAlteringReorderingOrReplaying(t *testing.T) {
	j, fork, other := inFolder(t), inFolder(t), inFolder(t)
	heads := appendAll(t, j, box.Head{}, change(1), change(2), change(3), change(4))
	appendAll(t, fork, box.Head{}, change(1), change(2))
	other.Phrase[0]++
	check(t, other.Open(t.Context()))
	appendAll(t, other, box.Head{}, change(1))
	r := recordsOf(t, j)
	flipped := func(at int) box.Record {
		sealed := slices.Clone(r[1].Sealed)
		sealed[at] ^= 1
		return box.Record{Number: 1, Sealed: sealed}
	}
	for name, c := range map[string]struct {
		records []box.Record
		kept    int
	}{
		"nonce altered":   {[]box.Record{r[0], flipped(0), r[2], r[3]}, 1},
		"change altered":  {[]box.Record{r[0], flipped(20), r[2], r[3]}, 1},
		"padding altered": {[]box.Record{r[0], flipped(4000), r[2], r[3]}, 1},
		"record cut":      {[]box.Record{r[0], {Number: 1, Sealed: r[1].Sealed[:2048]}}, 1},
		"record empty":    {[]box.Record{r[0], {Number: 1}}, 1},
		"reordered":       {[]box.Record{r[0], r[1], r[3], r[2]}, 2},
		"replayed":        {[]box.Record{r[0], r[1], r[2], r[2], r[3]}, 3},
		"first dropped":   {r[1:], 0},
		"one dropped":     {[]box.Record{r[0], r[2], r[3]}, 1},
		"from a fork":     {[]box.Record{r[0], recordsOf(t, fork)[1]}, 1},
		"another phrase":  {recordsOf(t, other), 0},
	} {
		var claimed box.Head
		for i := range c.records {
			claimed = claimed.After(c.records[i].Sealed)
		}
		got, head, err := readAll(t, serving(c.records, claimed), box.Head{})
		if !errors.Is(err, ErrAltered) || !slices.Equal(clocks(got), []uint64{1, 2, 3}[:c.kept]) || c.kept > 0 && head != heads[c.kept-1] {
			t.Errorf("%s: %v up to record %d, %v", name, clocks(got), head.Length, err)
		}
	}
}

func TestCutOrForkedJournalIsCaughtByWhoeverSawMore(t *testing.T) {
	j := inFolder(t)
	heads := appendAll(t, j, box.Head{}, change(1), change(2), change(3))
	r := recordsOf(t, j)
	fork := inFolder(t)
	appendAll(t, fork, box.Head{}, change(1), change(2))
	for name, c := range map[string]struct {
		store Journal
		seen  box.Head
		want  error
	}{
		"cut below what was seen":     {serving(r[:2], heads[1]), heads[2], ErrBehind},
		"emptied":                     {serving(nil, box.Head{}), heads[0], ErrBehind},
		"cut below its own head":      {serving(r[:2], heads[2]), box.Head{}, ErrBehind},
		"forked, and as long":         {fork, heads[1], ErrBehind},
		"forked, and longer":          {fork, heads[0], ErrAltered},
		"cut where nothing was known": {serving(r[:2], heads[1]), heads[0], nil}, // only the ledger's marks show this
	} {
		if _, _, err := readAll(t, c.store, c.seen); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestUnfinishedChangeNeverTakesEffect(t *testing.T) {
	j := inFolder(t)
	failing := Journal{testPhrase, func(ctx context.Context, call box.Call, record []byte, keys box.Keys) (*box.Page, error) {
		if call.Number > 0 {
			return nil, errTest
		}
		return j.Store(ctx, call, record, keys)
	}}
	if _, err := failing.Append(t.Context(), box.Head{}, large(1)); !errors.Is(err, errTest) {
		t.Fatal(err)
	}
	got, head, err := readAll(t, j, box.Head{})
	if err != nil || len(got) > 0 || head.Length != 1 {
		t.Fatalf("%v up to record %d, %v", clocks(got), head.Length, err)
	}
	appendAll(t, j, head, large(2))
	if got, _, err := readAll(t, j, box.Head{}); err != nil || len(got) != 1 || !reflect.DeepEqual(got[0].Change, large(2)) {
		t.Errorf("after another change: %v, %v", clocks(got), err)
	}
}

func TestMachinesThatAppendAtOnceLoseNothing(t *testing.T) {
	const machines, each = 4, 8
	j, _ := onServer(t)
	var all sync.WaitGroup
	for machine := range machines {
		all.Go(func() {
			var head box.Head
			for done := 0; done < each; {
				c := change(head.Length + 1)
				c.Rows[0].Kind = fmt.Sprint(machine, done)
				next, err := j.Append(t.Context(), head, c)
				if errors.Is(err, box.ErrTaken) {
					_, next, err = readAll(t, j, head)
				} else {
					done++
				}
				if head = next; err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	all.Wait()
	got, _, err := readAll(t, j, box.Head{})
	kinds := map[string]bool{}
	for i, c := range got {
		if kinds[c.Rows[0].Kind] = true; c.Clock != uint64(i+1) {
			t.Errorf("change %d was made for the place %d", i+1, c.Clock)
		}
	}
	if err != nil || len(got) != machines*each || len(kinds) != len(got) {
		t.Errorf("%d changes, of which %d differ: %v", len(got), len(kinds), err)
	}
}

func TestStoreLearnsNoKeyOrNameFromAJournal(t *testing.T) {
	j, dir := onServer(t)
	small, full := change(1), change(2)
	full.Rows, full.MovedTo = slices.Repeat(full.Rows, 60), "https://elsewhere.test"
	appendAll(t, j, box.Head{}, small, full)
	records := recordsOf(t, j)
	if len(records[0].Sealed) != 4096 || len(records[1].Sealed) != 4096 || !storetest.Holds(t, dir, records[0].Sealed[:64]) {
		t.Errorf("the store has records of %d and %d bytes", len(records[0].Sealed), len(records[1].Sealed))
	}
	for _, secret := range [][]byte{testPhrase[:], small.Master[:], []byte(small.Rows[0].Kind), small.Rows[0].Sealed, []byte(full.MovedTo)} {
		if storetest.Holds(t, dir, secret) {
			t.Errorf("the store holds %q", secret)
		}
	}
}

func TestFaultsArePassedOn(t *testing.T) {
	j := inFolder(t)
	appendAll(t, j, box.Head{}, change(1))
	if _, err := j.Read(t.Context(), box.Head{}, func([]Stored) error { return errTest }); !errors.Is(err, errTest) {
		t.Errorf("a change that is not kept: got %v", err)
	}
	j.Phrase[0]++
	if _, _, err := readAll(t, j, box.Head{}); !errors.Is(err, box.ErrMissing) {
		t.Errorf("another phrase: got %v", err)
	}
}

func TestChangeThatNoReaderTakesIsNotAppended(t *testing.T) {
	j := inFolder(t)
	if _, err := j.Append(t.Context(), box.Head{}, &Change{MovedTo: "/stores/caf\xe9"}); err == nil || len(recordsOf(t, j)) > 0 {
		t.Errorf("got %v", err)
	}
}

func TestRecordFromALaterReleaseIsNoForgery(t *testing.T) {
	records, heads := seal([]byte{0x82, 2, 0x80})
	if _, _, err := readAll(t, serving(records, heads[1]), box.Head{}); !errors.Is(err, codec.ErrNewer) || errors.Is(err, ErrAltered) || !strings.Contains(err.Error(), "record 0") {
		t.Errorf("got %v", err)
	}
}
