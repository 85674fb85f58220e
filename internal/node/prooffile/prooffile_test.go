package prooffile_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/node/prooffile"
	"github.com/spoqchain/spoq/internal/testrig/chaintest"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

func must[T any](v T, err error) T { return fuzztest.Must(v, err) }

// A world has tea on a trail of three, and a blend with a recalled part.
type world struct {
	*chaintest.Chain
	tea, coffee, cocoa, blend *testnet.Node
	private                   entries.Locator // an action on the tea's trail, for owners
}

func newWorld(members int) *world {
	n := testnet.New(1, entries.Triptych)
	maker, depot := n.Join("Maker", entries.Producer), n.Join("Depot", entries.Intermediary)
	for joined := 2; joined < members; {
		var calls []tp.Call
		for ; joined < members && len(calls) < 128; joined++ {
			admit := n.Admit(n.Outsider(fmt.Sprint("Bystander ", joined), entries.Producer))
			admit.Counter += uint64(len(calls))
			calls = append(calls, admit)
		}
		n.Must(n.Govern(calls...))
	}
	w := &world{tea: testnet.Product("tea"), coffee: testnet.Product("coffee"), cocoa: testnet.Product("cocoa"), blend: testnet.Product("blend")}
	lot := testnet.Batch("lot", w.tea, w.coffee, w.cocoa)
	root := n.Publish(maker, lot)
	n.Do(nil, n.Act(root, entries.LabelAction, lot, &testnet.Note{Name: "tested", Author: maker}))
	before := n.Fork().Store.Objects
	n.Do(nil, n.Act(root, entries.HandedAction, lot, &testnet.Note{Name: "priced"}))
	for locator := range n.Store.Objects {
		if _, ok := before[locator]; !ok {
			w.private = locator
		}
	}
	n.Do(nil, n.Transfer(root))
	pallet := n.Do(depot, n.Pack(root, &testnet.Note{Name: "pallet", Author: depot}, w.tea, w.coffee))
	n.Do(nil, n.Transfer(n.Do(depot, n.Open(pallet, w.tea))))

	salt := n.Seed()
	w.blend.Edit = func(e *entries.Entry) { e.Product.Parts = []entries.Part{{Label: w.cocoa.Label, Salt: salt}} }
	n.Publish(maker, w.blend)
	n.Do(nil, n.BuildIn(n.Do(depot, n.Open(root, w.cocoa)), entries.PartMark(salt, w.blend.Label.Root, w.blend.Label.Position)))
	n.Do(nil, n.Recall(root, entries.Ranges{w.cocoa.Range}))
	w.Chain = chaintest.New(n, 4)
	return w
}

// A prover is an honest node's snapshot. It keeps the ranges of its last proof.
type prover struct {
	*world
	ranges []merkle.Range
}

func (*prover) Expect(entries.Address, entries.Position) {}
func (p *prover) Seal() chain.Seal                       { return *p.world.Seal() }

func (p *prover) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	return p.State.Read(ctx, addresses...)
}

func (p *prover) Prove(ranges ...merkle.Range) ([]byte, error) {
	p.ranges = slices.Concat(ranges, must(chain.Needs(p.ID, p.State)))
	return p.State.Prove(math.MaxInt, p.ranges...)
}

// save returns a label's file as its reader has it, and the ranges that it proves.
func (w *world) save(label entries.Label) (*prooffile.File, []merkle.Range) {
	p := &prover{world: w}
	return must(prooffile.Parse(must(must(prooffile.Make(context.Background(), label, w.ID, p, w.Store)).Encode()))), p.ranges
}

func (w *world) trust() prooffile.Trust {
	return prooffile.Trust{Network: w.ID, Now: w.Time, MaxAge: time.Minute}
}

func check(f *prooffile.File, trust prooffile.Trust) *origin.Report {
	return f.Verify(context.Background(), trust, origin.Options{})
}

func wantUnknown(t *testing.T, r *origin.Report, words string) {
	t.Helper()
	if r.Verdict != origin.Unknown || !strings.Contains(r.Reason, words) || r.Stopped.Store != "" || r.Trusted {
		t.Errorf("got %s at %+v (%s), want unknown (%s)", r.Verdict, r.Stopped, r.Reason, words)
	}
}

func TestAFileGivesTheReportThatTheNetworkGave(t *testing.T) {
	w := newWorld(2)
	stray := w.tea.Label
	stray.Root[31]++
	for want, label := range map[origin.Verdict]entries.Label{origin.Verified: w.tea.Label, origin.Flagged: w.blend.Label, origin.Failed: stray} {
		f, _ := w.save(label)
		live := w.Verify(label, origin.Options{})
		live.Trusted, live.Proven = false, &origin.Proven{Height: w.Height, Time: w.Time}
		if got := must(json.Marshal(check(f, w.trust()))); live.Verdict != want || !bytes.Equal(got, must(json.Marshal(live))) {
			t.Errorf("%s: got %s", want, got)
		}
	}
}

func TestAFileForATrailOfThreeIsSmall(t *testing.T) {
	for _, members := range []int{2, 1024} {
		if members > 2 && testing.Short() {
			continue
		}
		w := newWorld(members)
		f, _ := w.save(w.tea.Label)
		size, r := len(must(f.Encode())), check(f, w.trust())
		if t.Logf("%d members: %d bytes", members, size); size >= 32_000 || len(r.Trail) != 3 || r.Verdict != origin.Verified {
			t.Errorf("%d bytes for a trail of %d that is %s", size, len(r.Trail), r.Verdict)
		}
	}
}

func TestAFileOpensNoMoreThanItsLabel(t *testing.T) {
	w := newWorld(8)
	f, _ := w.save(w.tea.Label)
	for what, locator := range map[string]entries.Locator{"a neighbour": w.coffee.Ref.Locator, "a private action": w.private} {
		if bytes.Contains(codec.Encode(f), w.Store.Objects[locator].Sealed) {
			t.Errorf("the file holds %s", what)
		}
	}
	if bytes.Contains(f.State, []byte("Bystander")) || !bytes.Contains(f.State, []byte("Maker")) {
		t.Error("the file has other members than those that were read")
	}
}

func TestLeavingSomethingOutGivesNoBetterVerdict(t *testing.T) {
	w := newWorld(2)
	for _, product := range []*testnet.Node{w.tea, w.blend, w.cocoa} {
		whole, ranges := w.save(product.Label)
		truth := check(whole, w.trust())
		for i, sealed := range whole.Entries {
			f := *whole
			f.Entries = slices.Delete(slices.Clone(f.Entries), i, i+1)
			r := check(&f, w.trust())
			if slices.ContainsFunc([]*testnet.Node{product, w.cocoa, w.cocoa.Root()}, func(n *testnet.Node) bool { return n.Ref.Locator == sealed.Locator() }) {
				wantUnknown(t, r, "leaves it out")
			} else if strict := f.Verify(t.Context(), w.trust(), origin.Options{Strict: true}); r.Verdict != truth.Verdict || strict.Verdict != origin.Failed {
				t.Errorf("without a holder's entry, %s is %s, and strictly %s", product.Name, r.Verdict, strict.Verdict)
			}
			// Only the blend's own entry says what its parts are.
			if sealed.Locator() != w.blend.Ref.Locator && !slices.Equal(r.Flags, truth.Flags) {
				t.Errorf("without entry %d, %s has the flags %v", i, product.Name, r.Flags)
			}
		}
		for _, gone := range ranges {
			if must(w.State.Get(gone.First)) == nil {
				continue // the paths to other records may prove its absence
			}
			f := *whole
			f.State = must(w.State.Prove(math.MaxInt, slices.DeleteFunc(slices.Clone(ranges), func(r merkle.Range) bool { return r == gone })...))
			wantUnknown(t, check(&f, w.trust()), "proof file")
			wantUnknown(t, f.Verify(t.Context(), w.trust(), origin.Options{Strict: true}), "proof file")
		}
	}
}

func TestAFileIsBelievedOnlyOnItsReadersTerms(t *testing.T) {
	w := newWorld(2)
	f, _ := w.save(w.tea.Label)
	late, ahead, other := w.trust(), w.trust(), w.trust()
	late.Now = late.Now.Add(time.Hour)
	wantUnknown(t, check(f, late), "too old: it is of "+w.Time.Format(time.RFC3339))
	if late.MaxAge = time.Hour; check(f, late).Verdict != origin.Verified {
		t.Error("its age was accepted in vain")
	}
	other.Network[31]++
	wantUnknown(t, check(f, other), "proof file")

	forged := *f
	forged.Seal.Votes = []*chain.Vote{f.Seal.Votes[0], f.Seal.Votes[1], nil, nil}
	wantUnknown(t, check(&forged, w.trust()), "proof file")
	forged = *f
	forged.Seal.Time = chain.At(late.Now)
	wantUnknown(t, check(&forged, late), "proof file")

	w.Commit(w.Trade(nil, w.Recall(w.tea.Label.Root, entries.Everything())))
	ahead.Checkpoint = must(chain.Check(w.ID, w.Seal(), w.State)).Checkpoint
	wantUnknown(t, check(f, ahead), "older than one already seen")
	forged = *f
	forged.Seal = *w.Seal()
	wantUnknown(t, check(&forged, w.trust()), "not those that the header commits to")
}

func TestAFileVouchesForNoOwner(t *testing.T) {
	w := newWorld(2)
	f, _ := w.save(w.tea.Label)
	asset := w.tea.Label.Root.Product(w.tea.Label.Position)
	options := origin.Options{Challenge: "now", Proof: new(entries.ProveOwnership(asset, w.Signer(w.Asset(asset).Owner), "now"))}
	if live, r := w.Verify(w.tea.Label, options), f.Verify(t.Context(), w.trust(), options); live.Ownership != origin.CheckPassed || r.Ownership != origin.NotChecked {
		t.Errorf("ownership is %s on the network, and %s in the file", live.Ownership, r.Ownership)
	}
}

func TestNoFileIsMadeOfWhatCannotBeProved(t *testing.T) {
	w := newWorld(2)
	w.Store.Alter(w.tea.Ref.Locator)
	delete(w.Store.Objects, w.coffee.Ref.Locator)
	for words, label := range map[string]entries.Label{"wrong answer": w.tea.Label, "no such entry": w.coffee.Label, "another network": {}} {
		if _, err := prooffile.Make(t.Context(), label, w.ID, &prover{world: w}, w.Store); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	if _, err := (&prooffile.File{Entries: make([]access.Sealed, 1<<14+1)}).Encode(); err == nil {
		t.Error("a file was written that nobody can read")
	}
}

func TestUnreadableFilesAreRefusedByName(t *testing.T) {
	if _, err := prooffile.Parse(armor.Proof.Encode([]byte{0x82, 2, 0})); !errors.Is(err, codec.ErrNewer) {
		t.Errorf("a newer file: %v", err)
	}
	if _, err := prooffile.Parse(armor.Proof.Encode([]byte{0x82, 1, 0})); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("a damaged file: %v", err)
	}
}

// fixture returns a proof file of the first release that had them. It never changes.
func fixture() ([]byte, prooffile.Trust) {
	trust := prooffile.Trust{Now: time.Unix(1_800_000_060, 0), MaxAge: time.Minute}
	fuzztest.Check(trust.Network.UnmarshalText([]byte("aa1ae248c692d4ebc9ae1bb1a34103bf4ac46b105c6c5e944908e010213b3ae7")))
	return must(os.ReadFile("testdata/recalled-part.proof")), trust
}

func TestTheFixtureKeepsItsVerdictAndItsBytes(t *testing.T) {
	file, trust := fixture()
	f := must(prooffile.Parse(file))
	r := f.Verify(t.Context(), trust, origin.Options{Strict: true})
	if r.Verdict != origin.Flagged || r.Flags[0] != origin.Recalled || r.Producer != "Maker" || r.Parts[0].Product.Name != "cocoa" || r.Proven.Height != 1 {
		t.Errorf("got %s", must(json.Marshal(r)))
	}
	if !bytes.Equal(must(f.Encode()), file) {
		t.Error("it is now written otherwise")
	}
}

// No change to a proof file clears a recall, or makes it show another product or time.
func FuzzProofFile(f *testing.F) {
	file, trust := fixture()
	data := must(armor.Proof.Decode(file))
	for at := 0; at < len(data); at += len(data) / 24 {
		f.Add(uint16(at), uint8(1), []byte{7})
	}
	f.Add(uint16(0), uint8(0), []byte{})
	f.Fuzz(func(t *testing.T, at uint16, cut uint8, insert []byte) {
		from := int(at) % len(data)
		edited, err := prooffile.Parse(armor.Proof.Encode(slices.Concat(data[:from], insert, data[min(from+int(cut), len(data)):])))
		if fuzztest.Refused(t, err) {
			return
		}
		r := check(edited, trust)
		fuzztest.Printable(t, r.Reason)
		if r.Verdict == origin.Verified || r.Verdict == origin.Flagged && r.Product.Name != "blend" || r.Proven != nil && r.Proven.Time.Unix() != 1_800_000_000 {
			t.Fatalf("got %s", must(json.Marshal(r)))
		}
	})
}
