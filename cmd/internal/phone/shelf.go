package phone

import (
	"context"
	"errors"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

const (
	maxWave = 64 // entries that are fetched at a time
	// Once the verdict stands, former holders can make a phone fetch this much.
	maxHistoryEntries = 2048
	maxHistoryBytes   = 32 << 20
)

var (
	errPending = errors.New("it is on its way")
	errAltered = errors.New("a store sent other bytes than were asked for")
	errTooMuch = errors.New("the history is too long for this page")
)

// A shelf turns package origin's requests, which come one after another, into waves.
// It answers at once with what it has, and notes the rest. Those are fetched together,
// and the verification runs again, until it lacks nothing.
type shelf struct {
	ctx    context.Context
	close  context.CancelFunc
	source access.Getter

	slots          map[access.Request]*slot
	wave           []*slot
	fetching       sync.WaitGroup
	missed         bool // in this pass
	settled        bool // only history is left
	entries, bytes int  // of history
}

type slot struct {
	landed bool // the rest is its fetcher's until then
	sealed access.Sealed
	err    error
}

func newShelf(ctx context.Context, source access.Getter) *shelf {
	s := &shelf{source: source, slots: map[access.Request]*slot{}}
	s.ctx, s.close = context.WithCancel(ctx)
	return s
}

// want starts on a label's own entry, while the ledger is being read.
func (s *shelf) want(label entries.Label) {
	_, _, _ = access.Fetch(s.ctx, access.WithHost(s, label.Host), label.Locator, label.Key) // it is pending
}

func (s *shelf) Get(_ context.Context, request access.Request) (access.Sealed, error) {
	found := s.slots[request]
	switch {
	case found != nil && found.landed:
		return found.sealed, found.err
	case found == nil && (s.entries >= maxHistoryEntries || s.bytes >= maxHistoryBytes):
		return nil, errTooMuch
	case found == nil && len(s.wave) < maxWave:
		found = new(slot)
		s.slots[request], s.wave = found, append(s.wave, found)
		s.fetching.Go(func() {
			// Bytes that do not match their address show only that a store lies, and must
			// not have a buyer take a true product for a counterfeit.
			if found.sealed, found.err = s.source.Get(s.ctx, request); errors.Is(found.err, access.ErrInvalid) {
				found.err = errAltered
			}
		})
	}
	s.missed = true
	return nil, errPending
}

// verify returns what [origin.Verify] would with the shelf's source as its store. If an
// authentic verdict is known before the history, early gets that.
func (s *shelf) verify(ctx context.Context, label entries.Label, config origin.Config, early func(*origin.Report)) *origin.Report {
	config.Store = s
	for {
		s.missed = false
		report := origin.Verify(ctx, label, config)
		if !s.missed {
			return report
		}
		if report.Stopped == nil && !s.settled {
			s.settled = true
			early(report)
		}
		s.fetching.Wait()
		for _, landed := range s.wave {
			if landed.landed = true; s.settled {
				s.entries, s.bytes = s.entries+1, s.bytes+len(landed.sealed)
			}
		}
		s.wave = nil
	}
}
