package vectors

import (
	"reflect"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

type world struct {
	Network entries.NetworkID `json:"network"`
	Labels  []labelCase       `json:"labels"`
	State   state             `json:"state"`
	Store   []stored          `json:"store"`
}

type stored struct {
	Locator blob `json:"locator"`
	Token   blob `json:"token"`
	Sealed  blob `json:"sealed"`
}

type labelCase struct {
	Name   string `json:"name"`
	Label  string `json:"label"`
	Strict bool   `json:"strict,omitempty"`
	outcome
}

type outcome struct {
	Verdict origin.Verdict  `json:"verdict"`
	Step    origin.Step     `json:"step,omitempty"`
	Flags   []origin.Flag   `json:"flags,omitempty"`
	Trail   []origin.Status `json:"trail,omitempty"`
	Actions []origin.Status `json:"actions,omitempty"`
	Notices []origin.Status `json:"notices,omitempty"`
}

func outcomeOf(r *origin.Report) outcome {
	o := outcome{Verdict: r.Verdict, Flags: append([]origin.Flag(nil), r.Flags...)}
	if r.Stopped != nil {
		o.Step = r.Stopped.Step
		return o
	}
	for _, link := range r.Trail {
		o.Trail = append(o.Trail, link.Status)
	}
	for _, action := range r.Actions {
		o.Actions = append(o.Actions, action.Status)
	}
	for _, notice := range r.Notices {
		o.Notices = append(o.Notices, notice.Status)
	}
	return o
}

func labelCases(n *testnet.Network) (cases []labelCase) {
	add := func(name string, label entries.Label, want outcome) {
		cases = append(cases, labelCase{name, label.URI(), want.Step == origin.StepHistory, want})
	}
	failed := func(step origin.Step) outcome { return outcome{Verdict: origin.Failed, Step: step} }
	const read = origin.Read
	maker, rival, depot := n.Join("Maker", entries.Producer), n.Join("Rival", entries.Producer), n.Join("Depot", entries.Intermediary)
	sold, kept, recalled, spoilt, altered, lost := testnet.Product("sold"), testnet.Product("kept"), testnet.Product("recalled"),
		testnet.Product("spoilt"), testnet.Product("altered"), testnet.Product("lost")
	carton := testnet.Batch("carton", sold)
	tree := testnet.Batch("lot", carton, testnet.Page(kept, recalled), spoilt, altered, lost)
	root := n.Publish(maker, tree)
	n.Do(nil, n.Act(root, entries.LabelAction, tree, &testnet.Note{Name: "packed", Author: maker}))
	pallet := n.Do(depot, n.Pack(root, &testnet.Note{Name: "pallet", Author: depot}, carton))
	n.Do(nil, n.Act(root, entries.HandedAction, tree, &testnet.Note{Name: "counted"}))
	product := n.Do(depot, n.Open(n.Do(depot, n.Open(pallet, carton)), sold))
	n.Do(nil, n.Act(product, entries.LabelAction, sold, &testnet.Note{Name: "wrapped"}))
	n.Do(depot, n.Unpack(root, spoilt.Label.Position))
	n.Do(nil, n.Recall(root, entries.Ranges{recalled.Range}))
	n.Store.Alter(altered.Ref.Locator)
	delete(n.Store.Objects, lost.Ref.Locator)

	atRoot := []origin.Status{read, origin.Withheld}
	add("sold through a sub-batch and a nested batch", sold.Label, outcome{Verdict: origin.Verified, Trail: []origin.Status{read, read, read, read}, Actions: []origin.Status{read, read}})
	add("still in its root", kept.Label, outcome{Verdict: origin.Verified, Trail: []origin.Status{read}, Actions: atRoot})
	add("recalled", recalled.Label, outcome{Verdict: origin.Flagged, Flags: []origin.Flag{origin.Recalled}, Trail: []origin.Status{read}, Actions: atRoot})
	add("unpacked with a false anchor", spoilt.Label, outcome{Verdict: origin.Verified, Trail: []origin.Status{read, origin.Invalid}, Actions: atRoot})
	add("the same in strict mode", spoilt.Label, failed(origin.StepHistory))
	add("altered in the store", altered.Label, failed(origin.StepProduct))
	add("missing from the store", lost.Label, outcome{Verdict: origin.Unknown, Step: origin.StepProduct})
	add("another network", *with(new(kept.Label), func(l *entries.Label) { l.Network[0]++ }), failed(origin.StepLedger))
	add("a sub-batch as the root", *with(new(sold.Label), func(l *entries.Label) { l.Root = pallet }), failed(origin.StepLedger))
	add("another position", *with(new(kept.Label), func(l *entries.Label) { l.Position++ }), failed(origin.StepProduct))
	copied := n.Do(rival, with(n.Create(), func(c *tp.Create) { c.Entry = tree.Ref }))
	add("entries copied under another root", *with(new(kept.Label), func(l *entries.Label) { l.Root = copied }), failed(origin.StepProduct))

	fake, smuggled := testnet.Product("fake"), testnet.Product("smuggled")
	fake.Author, smuggled.Author = with(new(*rival), func(m *testnet.Member) { m.Name = "Maker" }), maker
	n.Publish(rival, testnet.Batch("rival's lot", fake, smuggled))
	add("a rival signs the brand's name", fake.Label, failed(origin.StepProducer))
	add("batch and product have different producers", smuggled.Label, failed(origin.StepBatch))

	part, whole, twin, salt := testnet.Product("part"), testnet.Product("whole"), testnet.Product("twin"), n.Seed()
	partAsset := n.Publish(rival, part)
	whole.Edit = func(e *entries.Entry) { e.Product.Parts = []entries.Part{{Label: part.Label, Salt: salt}} }
	twin.Edit = whole.Edit
	n.Publish(maker, whole)
	n.Do(nil, n.BuildIn(partAsset, entries.PartMark(salt, whole.Label.Root, whole.Label.Position)))
	n.Publish(maker, twin)
	n.Must(n.Govern(n.Revoke(rival)))
	add("a part's producer is revoked", whole.Label, outcome{Verdict: origin.Flagged, Flags: []origin.Flag{origin.IssuerRevoked}, Trail: []origin.Status{read}})
	add("its part is in another product", twin.Label, failed(origin.StepParts))
	return cases
}

func worlds(seed uint64, labels func(*testnet.Network) []labelCase) []world {
	n := testnet.New(seed, entries.Triptych)
	w := world{Network: n.ID, Labels: labels(n), State: state{}}
	for address, value := range n.Ledger.State {
		w.State[address] = value
	}
	for locator, o := range n.Store.Objects {
		w.Store = append(w.Store, stored{blobOf(locator), blobOf(*o.Policy.Token), blob(o.Sealed)})
	}
	return []world{w}
}

func TestVerdicts(t *testing.T) {
	judge(t, load(t, "verdicts", func() []world { return worlds(6, labelCases) }))
}

func judge(t *testing.T, all []world) {
	for _, w := range all {
		n := &testnet.Network{ID: w.Network, Ledger: testnet.NewLedger(), Store: testnet.NewStore()}
		for address, value := range w.State {
			n.Ledger.State[address] = value
		}
		for _, o := range w.Store {
			n.Store.Objects[entries.Locator(o.Locator)] = access.Object{Sealed: access.Sealed(o.Sealed), Policy: access.Policy{Token: new(access.Token(o.Token))}}
		}
		for _, c := range w.Labels {
			report := n.Verify(must(entries.ParseLabel(c.Label)), origin.Options{Strict: c.Strict})
			if got := outcomeOf(report); !reflect.DeepEqual(got, c.outcome) {
				t.Errorf("%s: got %+v (%s), want %+v", c.Name, got, report.Reason, c.outcome)
			}
		}
	}
}
