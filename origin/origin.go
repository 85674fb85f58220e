// Package origin turns a product's label into a verdict: call [Verify].
//
// It follows Algorithm 1 of the SPOQchain paper, with the ledger's ranges as
// the proof that each sub-batch covers the product. Only the ledger, the
// producer's entries and the physical check decide the verdict, so a former
// holder cannot spoil honest goods.
//
// The package does no I/O of its own. It reads through two small interfaces,
// [Ledger] and [access.Getter], which the packages under clients implement. Stores
// are not trusted. The ledger is, unless it checks proofs: see [Report.Proven].
// A label chooses neither the network nor the ledger.
//
// A label can be photocopied. Unless a check that resists cloning has passed,
// a verdict is about the record and not about the object.
package origin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

// Ledger is a ledger's state at one moment.
type Ledger interface {
	// Read returns one value for each address, nil where it is unset.
	Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error)
}

// Config says whom a verification trusts, and what it checks besides the record.
type Config struct {
	Network entries.NetworkID
	Ledger  Ledger
	Store   access.Getter

	// Private, if set, reads an entry that an asset anchors and that the label
	// does not open. It returns nil and no error if it has no key for it.
	Private func(ctx context.Context, asset entries.Address, ref entries.Ref) (*entries.Entry, error)

	Options
}

// Options are the choices of the person who verifies.
type Options struct {
	// Strict fails a trail in which anyone's entry is unavailable or invalid.
	Strict bool
	// Checkers examine the object. The first for the product's type is used.
	Checkers []fingerprint.Checker
	// Carried, if set, has copies of entries that came with the label, as on
	// its tag. It is asked before the store, and trusted no more.
	Carried access.Getter
	// Proof, if set, must be the present holder's answer to Challenge.
	Proof     *entries.OwnerProof
	Challenge string
}

// Verify returns the verdict on a label, parts included. It always returns a
// report: what could not be reached in time gives [Unknown].
func Verify(ctx context.Context, label entries.Label, config Config) *Report {
	if config.Carried != nil && config.Store != nil {
		config.Store = carriedFirst{config.Carried, config.Store}
	}
	v := &verifier{
		Config:  config,
		view:    ledgerview.View{Source: config.Ledger, Network: config.Network},
		members: map[string]*entries.Member{},
		seen:    map[entries.Address]bool{},
	}
	item := v.newItem(label)
	if config.Ledger == nil || config.Store == nil {
		item.conclude(item.unknown(StepLedger, errors.New("the verifier is configured without a ledger or a store")))
		return item.report
	}
	v.demandNewest()
	v.expect(label)
	// Others' entries come last: however slow, they cannot use up the time
	// that the verdict needs.
	item.conclude(item.run(ctx, item.checkRecord, item.checkOwnership, item.checkObject))
	item.readHistory(ctx)
	item.noteBasis()
	return item.report
}

// A verifier holds what one verification shares among its parts.
type verifier struct {
	Config
	view    ledgerview.View
	members map[string]*entries.Member
	seen    map[entries.Address]bool // the products that were met as parts
	heard   bool                     // the ledger has answered
	data    int                      // bytes of actions' data and of notices in the report
}

// An item is one label under verification.
type item struct {
	*verifier
	label  entries.Label
	store  access.Getter
	report *Report

	trail   []ledgerview.Node
	around  []ledgerview.Node // the containers that the trail's end is in
	status  []Flag            // what the ledger shows for the label's position
	notices []ledgerview.Notice
	product *entries.Product
	hash    entries.Hash // of the product's entry
	batches []anchored   // those on its path that no link has named yet, root first
	parts   []*item
	depth   int // among parts
}

type anchored struct {
	*entries.Batch
	hash entries.Hash
}

func (v *verifier) newItem(label entries.Label) *item {
	return &item{verifier: v, label: label, store: access.WithHost(v.Store, label.Host), report: &Report{
		Physical: NotChecked, Ownership: NotChecked, Flags: []Flag{}, Notices: []Notice{}, Trail: []Link{}, Actions: []Action{},
	}}
}

func (it *item) holder() ledgerview.Node { return it.trail[len(it.trail)-1] }

// A stop ends a verification.
type stop struct {
	Stop
	verdict Verdict
	reason  string
}

func (it *item) failed(step Step, format string, args ...any) *stop {
	return &stop{Stop{Step: step, Asset: it.label.Root}, Failed, fmt.Sprintf(format, args...)}
}

func (it *item) unknown(step Step, err error) *stop {
	return &stop{Stop{Step: step, Asset: it.label.Root}, Unknown, err.Error()}
}

func (it *item) unreachable(err error) *stop {
	return it.unknown(StepLedger, fmt.Errorf("the ledger could not be read: %w", err))
}

func (s *stop) at(asset entries.Address) *stop {
	s.Asset = asset
	return s
}

func (it *item) run(ctx context.Context, checks ...func(context.Context) *stop) *stop {
	for _, check := range checks {
		if s := check(ctx); s != nil {
			return s
		}
	}
	return nil
}

func (it *item) flag(flags ...Flag) {
	for _, flag := range flags {
		if !slices.Contains(it.report.Flags, flag) {
			it.report.Flags = append(it.report.Flags, flag)
		}
	}
}

var flagReasons = map[Flag]string{
	Stolen:        "its holder has marked it stolen",
	Retired:       "its holder has retired it",
	Recalled:      "it, or a part of it, has been recalled by its producer",
	IssuerRevoked: "its producer, or that of a part, is no longer a member",
}

func (it *item) conclude(s *stop) {
	r := it.report
	var reasons []string
	for _, flag := range r.Flags {
		reasons = append(reasons, flagReasons[flag])
	}
	warnings := strings.Join(reasons, ", and ")
	switch {
	case s != nil && s.verdict == Unknown && warnings != "":
		r.Verdict, r.Reason, r.Stopped = Unknown, "the ledger shows that "+warnings+"; "+s.reason, &s.Stop
	case s != nil:
		r.Verdict, r.Reason, r.Stopped = s.verdict, s.reason, &s.Stop
	case warnings != "":
		r.Verdict, r.Reason = Flagged, "the record is authentic, but "+warnings
	default:
		r.Verdict = Verified
	}
}

// member returns the ledger's user entry for a name, or nil.
func (v *verifier) member(ctx context.Context, name string) (*entries.Member, error) {
	if m, ok := v.members[name]; ok {
		return m, nil
	}
	m, err := v.view.Member(ctx, name)
	if err == nil {
		v.members[name] = m
	}
	return m, err
}
