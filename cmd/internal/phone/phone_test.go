package phone

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/prooffile"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/system/webcall"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

func must[T any](v T, err error) T { return fuzztest.Must(v, err) }

// A town has a node and a store, and a watch that is sold for a claim code.
type town struct {
	testing.TB
	*testnet.Network
	chain *nodetest.Chain
	site  Site
	claim purse.Claim
}

func newTown(t testing.TB, ownerBytes uint64, prepare ...func(*testnet.Network, entries.Label)) *town {
	n, watch := testnet.New(1, entries.Triptych), testnet.Product("watch")
	maker := n.Join("Maker", entries.Producer|entries.Intermediary)
	sale := n.Transfer(n.Do(maker, n.Open(n.Publish(maker, testnet.Batch("lot", watch, testnet.Product("other"))), watch)))
	w := &town{TB: t, Network: n, claim: purse.Claim{Label: watch.Label, Owner: n.Seed()}}
	sale.To = entries.NewSigner(w.claim.Owner).Public()
	n.Do(nil, sale)
	for _, edit := range prepare {
		edit(n, watch.Label)
	}
	w.chain = nodetest.New(t, n)
	config := storeserver.Config{Ledger: w.chain.Client(), PublicBytes: 1 << 30}
	config.Rules.Network, config.Rules.OwnerBytes, config.Rules.Writers = n.ID, ownerBytes, []entries.PublicKey{maker.Signer().Public()}
	w.site = Site{Network: n.ID, Nodes: []string{w.chain.Node().URL}, Stores: []string{storetest.Serve(t, t.TempDir(), nil, config).URL}}
	store := must(httpstore.New(w.site.Stores[0], httpstore.Options{})).As(httpstore.Listed(maker.Signer()))
	defer store.Close()
	fuzztest.Check(store.Put(t.Context(), slices.Collect(maps.Values(n.Store.Objects))...))
	return w
}

// A browser is a phone's storage and network.
type browser struct {
	webcall.Caller
	*town
	phone *Phone

	mu     sync.Mutex
	values map[string]string
	before func() // each request, if set
	// submit, if set, stands between the phone and a node that it writes to.
	submit func(send func() (webcall.Reply, error)) (webcall.Reply, error)
}

func (w *town) browser() *browser {
	b := &browser{Caller: httpcall.New(nil), town: w, values: map[string]string{}}
	w.Cleanup(b.CloseIdleConnections)
	return b.reload()
}

func (b *browser) reload() *browser {
	b.phone = must(New(b.site, b, b))
	return b
}

func (b *browser) Get(name string) string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.values[name]
}

func (b *browser) Set(name, value string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.values[name] = value
}

func (b *browser) Names() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Collect(maps.Keys(b.values))
}

func (b *browser) Call(ctx context.Context, r webcall.Request) (webcall.Reply, error) {
	send := func() (webcall.Reply, error) { return b.Caller.Call(ctx, r) }
	if b.before != nil {
		b.before()
	}
	if b.submit != nil && strings.HasSuffix(r.URL, nodeapi.SubmitPath) {
		return b.submit(send)
	}
	return send()
}

func (b *browser) screens(step Step) (all []Screen) {
	b.phone.Do(context.Background(), step, func(s Screen) { all = append(all, s) })
	return all
}

// do runs a step, and wants its last screen to have this state of ownership and this problem.
func (b *browser) do(do, text, state string, problem Problem) Screen {
	b.Helper()
	all := b.screens(Step{Do: do, Text: text})
	last, got := all[len(all)-1], ""
	if last.Owner != nil {
		got = last.Owner.State
	}
	if got != state || last.Problem != problem || last.Early {
		b.Fatalf("%s gives %s", do, must(json.Marshal(last)))
	}
	return last
}

func TestTheVerdictComesBeforeItsHistory(t *testing.T) {
	w := newTown(t, 1<<20)
	owner := w.browser()
	owner.do("open", w.claim.Code(), claimable, "")
	owner.do("take", "", "held", "")
	owner.do("log", "Repaired", "held", "")
	all := w.browser().screens(Step{Do: "open", Text: w.claim.Label.URI()})
	if len(all) != 2 || !all[0].Early || all[0].Story.Verdict != origin.Verified || all[0].Story.Claimed == "" || all[0].Story.Steps != nil ||
		all[1].Story.Steps[len(all[1].Story.Steps)-1].Title != "“Repaired”" {
		t.Errorf("the screens are %s", must(json.Marshal(all)))
	}
}

func TestARecoveryCodeIsKeptBeforeItIsShownOrUsed(t *testing.T) {
	w := newTown(t, 0)
	b := w.browser()
	shown := b.do("open", w.claim.Code(), claimable, "").Owner.Recovery
	if again := b.reload().do("open", w.claim.Code(), claimable, "").Owner.Recovery; again != shown || len(b.do("home", "", "", "").Kept) > 0 {
		t.Error("a second look draws another code, or lists the product")
	}
	w.browser().do("open", shown, "empty", "")
	b.do("open", w.claim.Code(), claimable, "")
	b.submit = func(send func() (webcall.Reply, error)) (webcall.Reply, error) {
		if kept := b.phone.kept(); len(kept) != 1 || kept[0].Code != shown {
			t.Errorf("as the claim leaves, the browser has %+v", kept)
		}
		return send()
	}
	b.do("take", "", "held", "")
	w.browser().do("open", shown, "held", "")
	if s := b.do("forget", "", "", ""); len(s.Kept) > 0 {
		t.Errorf("the browser still has %+v", s.Kept)
	}
}

// A seller could print one product's recovery link on any number of copies.
func TestARecoveryCodeFromElsewhereComesWithWarnings(t *testing.T) {
	w := newTown(t, 0)
	seller, buyer := w.browser(), w.browser()
	warned := func(s Screen) [2]bool { return [2]bool{s.Owner.Foreign, s.Story.Claimed != ""} }
	seller.do("open", w.claim.Code(), claimable, "")
	code := seller.do("take", "", "held", "").Owner.Recovery
	for _, text := range []string{code, w.claim.Label.URI()} {
		if own, other := warned(seller.do("open", text, "held", "")), warned(buyer.reload().do("open", text, "held", "")); own != [2]bool{} || other != [2]bool{true, true} {
			t.Errorf("the browser that drew the code warns %v, and another %v", own, other)
		}
	}
	buyer.do("open", buyer.do("offer", "", "offered", "").Owner.Claim, claimable, "")
	buyer.do("take", "", "held", "")
	if got := warned(buyer.reload().do("open", w.claim.Label.URI(), "held", "")); got != [2]bool{} {
		t.Errorf("once it is passed on to itself, it warns %v", got)
	}
	seller.do("open", code, "gone", "")
}

// A stuckTag takes a write, and goes on showing its last answer.
type stuckTag struct{}

func (stuckTag) Read(context.Context) ([]byte, []Record, error) {
	return nil, []Record{{RecordType: "url", Data: []byte("https://halo.example/?cmd=11&res=3006020101020101")}}, nil
}

func (stuckTag) Write(context.Context, Record) error { return nil }

func TestAnEarlierAnswerIsNoSignOfACopy(t *testing.T) {
	if answer, err := haloPost.through(stuckTag{})(t.Context(), []byte{0x11}); err == nil {
		t.Errorf("%x is taken for the answer", answer)
	}
}

func TestAStepWhoseAnswerIsLostIsDoneOnce(t *testing.T) {
	w := newTown(t, 1<<20)
	b, lost := w.browser(), errors.New("the answer is lost")
	b.do("open", w.claim.Code(), claimable, "")
	b.submit = func(send func() (webcall.Reply, error)) (webcall.Reply, error) {
		_, _ = send() // the phone does not hear it
		return webcall.Reply{}, lost
	}
	for _, step := range [][2]string{{"take", "held"}, {"log", "held"}, {"stolen", "held"}, {"clear", "held"}, {"offer", "offered"}, {"take-back", "held"}} {
		b.do(step[0], "Cleaned", step[1], "")
	}
	b.submit = func(func() (webcall.Reply, error)) (webcall.Reply, error) { return webcall.Reply{}, lost }
	for _, step := range []string{"stolen", "offer", "log"} {
		b.do(step, "Repaired", "held", NotDone)
	}
	// The first payload arrives after all, and the owner tries again from the screen before.
	fuzztest.Check(w.chain.Submit(t.Context(), b.phone.visit.unsure.payload))
	b.submit = nil
	if story := fmt.Sprint(b.do("log", "Repaired", "held", "").Story.Steps); strings.Count(story, "Repaired") != 1 || strings.Count(story, "Cleaned") != 1 {
		t.Errorf("the history is %s", story)
	}
}

func TestAStepForAnEarlierStateDoesNothing(t *testing.T) {
	w := newTown(t, 0)
	first, second := w.browser(), w.browser()
	first.do("open", w.claim.Code(), claimable, "")
	second.do("open", w.claim.Code(), claimable, "")
	first.do("take", "", "held", "")
	second.do("take", "", spent, Changed)
	second.do("stolen", "", spent, Changed)
	second.do("prove", "42", spent, Changed)
	first.do("log", "Repaired", "held", NotKept)
	offer := first.do("offer", "", "offered", "").Owner.Claim
	second.do("open", offer, claimable, "")
	second.do("take", "", "held", "")
	first.do("take-back", "", "gone", Changed)
	if s := first.reload().do("open", w.claim.Label.URI(), "", ""); s.Challenge == "" || len(first.phone.kept()) > 0 || len(first.phone.stored()) != 1 {
		t.Errorf("the former owner has %+v", first.phone.stored())
	}
}

func TestAClaimThatIsStillOnItsWayStaysListed(t *testing.T) {
	w := newTown(t, 0)
	b := w.browser()
	code := b.do("open", w.claim.Code(), claimable, "").Owner.Recovery
	b.submit = func(func() (webcall.Reply, error)) (webcall.Reply, error) { return webcall.Reply{}, errors.New("slow") }
	b.do("take", "", claimable, NotDone)
	late := b.phone.visit.unsure.payload
	b.do("pick", code, "empty", "")
	fuzztest.Check(w.chain.Submit(t.Context(), late))
	if kept := b.do("home", "", "", "").Kept; len(kept) != 1 || !b.do("pick", kept[0].Code, "held", "").Owner.Unsaved {
		t.Errorf("the browser has %+v", kept)
	}
}

func TestAnOpeningThatIsEndedBringsBackNoEarlierVerdict(t *testing.T) {
	w := newTown(t, 0)
	b, other := w.browser(), w.claim.Label
	b.do("open", other.URI(), "", "")
	other.Position++
	var once sync.Once
	b.before = func() {
		once.Do(func() {
			if all := b.screens(Step{Do: "redraw"}); all[0].Story != nil {
				t.Errorf("it shows %+v", all[0].Story)
			}
		})
	}
	b.screens(Step{Do: "open", Text: other.URI()})
}

func TestNothingIsTakenUnproved(t *testing.T) {
	w := newTown(t, 0, func(n *testnet.Network, label entries.Label) { delete(n.Store.Objects, label.Locator) })
	b := w.browser()
	if s := b.do("open", w.claim.Code(), unproved, ""); s.Owner.Recovery != "" {
		t.Error("it shows a recovery code")
	}
	b.do("take", "", unproved, Changed)

	dead := w.chain.Node()
	dead.Close()
	w.site.Nodes = []string{dead.URL}
	b.reload().do("open", w.claim.Code(), unread, "")
	b.do("take", "", unread, Changed)
}

func TestABrowserRefusesAStateBeforeOneThatItHasSeen(t *testing.T) {
	w := newTown(t, 0)
	lagging, owner, buyer := w.chain.Node(), w.browser(), w.browser()
	lagging.Freeze()
	owner.do("open", w.claim.Code(), claimable, "")
	owner.do("take", "", "held", "")
	owner.do("stolen", "", "held", "")
	buyer.do("open", w.claim.Label.URI(), "", "")
	w.site.Nodes = []string{lagging.URL}
	verdict := func(b *browser) origin.Verdict {
		return b.reload().do("open", w.claim.Label.URI(), "", "").Story.Verdict
	}
	if seen, fresh := verdict(buyer), verdict(w.browser()); seen != origin.Unknown || fresh != origin.Verified {
		t.Errorf("the verdicts are %s, and in a new browser %s", seen, fresh)
	}
	if w.site.Checkpoint = buyer.phone.seen().String(); verdict(w.browser()) != origin.Unknown {
		t.Error("the page's own checkpoint counts for nothing")
	}
}

func TestALaterStepSilencesTheOneBefore(t *testing.T) {
	w := newTown(t, 0)
	b := w.browser()
	b.do("open", w.claim.Code(), claimable, "")
	atHome := make(chan struct{})
	b.submit = func(send func() (webcall.Reply, error)) (webcall.Reply, error) {
		b.screens(Step{Do: "home"})
		close(atHome)
		return send()
	}
	all := b.screens(Step{Do: "take"}) // it ends as soon as the later step begins
	if <-atHome; len(all) > 0 || b.phone.visit != nil {
		t.Errorf("it still shows %+v", all)
	}
}

// Any text or file, and then any steps, give screens. None shows a key that was not given,
// and only the true label or its file is verified.
func FuzzSteps(f *testing.F) {
	w := newTown(f, 0)
	label := w.claim.Label
	proof := must(prooffile.Make(f.Context(), label, w.ID, w.chain.Client().Open(), w.Store))
	for _, input := range []string{
		label.URI(), "https://check.example/#" + strings.ToUpper(w.claim.Code()), purse.Recovery(w.claim).Code(), string(must(proof.Encode())),
		entries.ProveOwnership(label.Root, entries.NewSigner(entries.Key{}), "1").String(), strings.Repeat("x", maxText+1),
	} {
		f.Add([]byte(input), []byte{0, 2, 3, 4})
		f.Add([]byte(input), []byte{1, 5, 6, 7, 8, 9})
	}
	b := w.browser()
	b.submit = func(func() (webcall.Reply, error)) (webcall.Reply, error) { return webcall.Reply{}, errors.New("down") }
	steps := []string{"open", "file", "again", "object", "redraw", "accept-age", "take", "prove", "offer", "forget", "home", "pick", "saved", "other"}
	f.Fuzz(func(t *testing.T, input, script []byte) {
		clear(b.values)
		b.reload()
		for _, i := range script[:min(len(script), 6)] {
			all := b.screens(Step{Do: steps[int(i)%len(steps)], Text: string(input), File: input})
			if len(all) == 0 || all[len(all)-1].Early {
				t.Fatal("the step has no last screen")
			}
			for _, s := range all {
				if fuzztest.Printable(t, s.Detail); strings.Contains(s.Detail, label.URI()[60:]) {
					t.Fatal("an error shows the label")
				}
				if s.Story != nil && s.Story.Verdict == origin.Verified && b.phone.visit.label.Key != label.Key {
					t.Fatalf("%q is verified", input)
				}
			}
		}
	})
}
