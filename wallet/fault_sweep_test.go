package wallet_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
)

// A useCase is one call to a wallet. It returns its result in words that are the
// same on every run.
type useCase struct {
	do func(*stage) (string, error)
	// reads and writes are the tables that it cannot do without. Writes also has
	// "serials" for that index, "done" for a deletion and "lock" for its turn.
	reads, writes string
	// spare counts the requests without which it still gives the same result.
	spare int
	// once says that it is not to be made again once the ledger has its payload.
	once bool
}

var tables = strings.Fields("settings founding config admin identity slot owner code receipt holding root indexed grant private operation use standing contact assembly catalog kept told notice")

// holdings describes all that the wallet has, and what the ledger has taken.
func (s *stage) holdings() string {
	lines := []string{fmt.Sprint(len(s.ledger.Accepted), " payloads")}
	if s.Settings().Network == (entries.NetworkID{}) {
		return lines[0]
	}
	for _, h := range must(s.List(ctx)) {
		lines = append(lines, must(s.shown(h.Asset)))
	}
	return strings.Join(lines, "\n")
}

func (s *stage) shown(asset entries.Address) (string, error) {
	d, err := s.Show(ctx, asset)
	line := fmt.Sprint(d.Name, d.Producer, d.Products, d.Flags, d.BuiltIn, len(d.Gone))
	for _, link := range d.Trail {
		line += fmt.Sprint(" ", link.Name, " ", link.Status)
	}
	for _, action := range d.Actions {
		line += fmt.Sprint(" ", action.Name, " ", action.Status)
	}
	return line, err
}

// survive runs a use case under each single fault. The fault must be reported,
// and the same call must then leave all as if there had been none.
func (c useCase) survive(t *testing.T, start *stage) {
	clean := start.fork(t)
	result := must(c.do(clean))
	requests := map[string]int64{"ledger": clean.ledger.requests.Load(), "store": clean.store.requests.Load()}
	holdings := clean.holdings()

	try := func(name string, f fault) (stopped bool) {
		t.Run(name, func(t *testing.T) {
			s := start.fork(t)
			mend := f(s)
			got, err := c.do(s)
			mend()
			if stopped = err != nil; stopped && !faulty(err) {
				t.Fatalf("the fault became: %v", err)
			}
			if s.warned("1 are in no store that answers") { // a former holder's entry stops nothing
				stopped = true
				return
			}
			if err != nil && c.once && len(s.ledger.Accepted) == len(clean.ledger.Accepted) {
				got = result
			} else if err != nil {
				got = must(c.do(s))
			}
			wantEqual(t, "result", got, result)
			wantEqual(t, "holdings", s.holdings(), holdings)
		})
		return stopped
	}
	var unreported []string
	for what, of := range map[string]func(*stage) *fuse{"ledger": func(s *stage) *fuse { return s.ledger.fuse }, "store": func(s *stage) *fuse { return s.store.fuse }} {
		for request := range requests[what] {
			if name := fmt.Sprint(what, " request ", request+1); !try(name, blow(of, request+1)) {
				unreported = append(unreported, name)
			}
		}
	}
	if len(unreported) != c.spare {
		t.Errorf("it went on without %d requests, want %d: %q", len(unreported), c.spare, unreported)
	}
	reads, writes := map[string]fault{}, map[string]fault{"serials": refuse("INSERT ON serials"), "done": refuse("DELETE ON records"), "lock": jamLock}
	for _, table := range tables {
		reads[table], writes[table] = damage(table), refuse(fmt.Sprintf("INSERT ON records WHEN new.kind = '%s'", table))
	}
	stops := func(verb string, faults map[string]fault, want string) {
		names := slices.Sorted(maps.Keys(faults))
		if testing.Short() {
			names = strings.Fields(want)
		}
		names = slices.DeleteFunc(names, func(name string) bool { return !try(verb+" "+name, faults[name]) })
		if got := strings.Join(names, " "); got != want {
			t.Errorf("it stops if it cannot %s %q, want %q", verb, got, want)
		}
	}
	stops("read", reads, c.reads)
	stops("write", writes, c.writes)
}

// faulty reports whether an error names the fault, and not something that the
// wallet concluded from what it could not read.
func faulty(err error) bool {
	return slices.ContainsFunc([]string{errFault.Error(), "damaged", "turn.lock"}, func(words string) bool { return strings.Contains(err.Error(), words) })
}

func surviveAll(t *testing.T, start *stage, cases map[string]useCase) {
	ok(start.Close())
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.survive(t, start)
		})
	}
}
