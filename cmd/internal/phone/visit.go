package phone

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"math"
	"math/big"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/prooffile"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/origin"
)

// A visit is one product on the screen. A step works on a copy.
type visit struct {
	*Phone
	label   entries.Label
	claim   *entries.Key    // the key of the claim code that was opened
	brought *purse.Recovery // the recovery code that was opened
	// imported says that the recovery code came from outside this browser's own list, and
	// concerned that the visitor has a code, or had the product until now.
	imported, concerned bool
	file                *prooffile.File
	early               func() // shows the verdict before its history

	challenge string
	proof     *entries.OwnerProof // a seller's answer
	checked   *recording          // what the object's check found
	old, past bool

	report *origin.Report
	search *storeapi.Search
	code   purse.Recovery
	purse  *purse.Purse // of code, in the state of the report; nil if that was not read
	unsure *attempt
}

func (p *Phone) newVisit() *visit {
	// A seller types it, so it is digits. It needs only to be new to the owner's key.
	n, _ := rand.Int(rand.Reader, big.NewInt(1e12)) // crypto/rand does not fail
	return &visit{Phone: p, challenge: fmt.Sprintf("%012d", n)}
}

// do runs a step, and returns the proof of ownership if it makes one.
func (v *visit) do(ctx context.Context, step Step) (proof string, err error) {
	switch {
	case step.Do == "redraw":
	case v.file != nil:
		v.past = v.past || step.Do == "accept-age"
		v.readFile(ctx)
	case step.Do == "saved" && v.holds():
		v.note(v.code, func(k *Kept) { k.Saved = true })
	case step.Do == "again":
		v.look(ctx, nil)
	case step.Do == "object":
		v.look(ctx, step.Tag)
	default:
		return v.own(ctx, step)
	}
	return "", nil
}

func (v *visit) readFile(ctx context.Context) {
	verify := func(maxAge time.Duration) *origin.Report {
		// What this browser has seen since would refuse every file but the newest.
		trust := prooffile.Trust{Network: v.network, Checkpoint: v.built, Now: time.Now(), MaxAge: maxAge}
		return v.file.Verify(ctx, trust, origin.Options{})
	}
	if v.past {
		v.report, v.old = verify(math.MaxInt64), false
		return
	}
	v.report = verify(chain.DefaultMaxAge)
	v.old = v.report.Verdict == origin.Unknown && verify(math.MaxInt64).Verdict != origin.Unknown
}

// look reads the product's state anew, and with a tag checks the object too.
func (v *visit) look(ctx context.Context, tag Tag) {
	snapshot, codes := v.nodes.Open(), v.codes()
	if len(codes) > 0 {
		snapshot.Newest() // the shop or the owner may have acted a moment ago
	}
	v.search = storeapi.NewSearch(v.listed)
	if host, err := storeapi.Name(v.label.Host); err == nil {
		v.search.Prefer(host)
	}
	shelf := newShelf(ctx, v.search)
	defer shelf.close()
	if v.purse = nil; len(codes) > 0 {
		snapshot.Expect(v.label.Root, v.label.Position)
		v.openPurse(ctx, ledgerview.View{Source: snapshot, Network: v.network}, codes)
		shelf.source = v.ownersStore()
	}
	if bytes.HasPrefix(v.network[:], v.label.Network[:]) {
		shelf.want(v.label)
	}
	config := origin.Config{Network: v.network, Ledger: snapshot, Options: origin.Options{Proof: v.proof, Challenge: v.challenge}}
	if tag != nil || v.checked.inconclusive() {
		v.checked = nil
	}
	config.Checkers = v.checked.checkers()
	show := func(r *origin.Report) {
		if v.report == nil { // a screen that has its history keeps it
			v.report = r
			v.remember()
			v.early()
		}
	}
	report := shelf.verify(ctx, v.label, config, show)
	if nodeclient.MayLag(report) {
		snapshot = v.nodes.Open()
		snapshot.Newest()
		config.Ledger = snapshot
		report = shelf.verify(ctx, v.label, config, show)
	}
	if report.Ownership == origin.CheckFailed { // a seller's wallet signs the digits as they were typed
		config.Challenge = grouped(v.challenge)
		report = shelf.verify(ctx, v.label, config, show)
	}
	if tag != nil && report.Fingerprint != nil {
		// The last pass found every entry, so this one asks the tag once.
		v.checked = record(tag, report.Fingerprint.Type)
		config.Checkers = v.checked.checkers()
		report = shelf.verify(ctx, v.label, config, show)
	}
	v.report = report
	v.remember()
}
