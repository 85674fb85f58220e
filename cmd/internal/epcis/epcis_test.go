package epcis

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/reporttest"
	"github.com/spoqchain/spoq/origin"
)

// single returns a product that is its own root.
func single(serial string, address byte, events ...origin.Event) *origin.Report {
	r := reporttest.Verified()
	r.Product.Serial, r.Actions = serial, nil
	r.Trail = []origin.Link{{Asset: entries.Address{0x0a, address}, Kind: "product", Events: events}}
	return r
}

// part returns a product that was last dated on 20 April, and then built in.
func part() *origin.Report {
	r := reporttest.Verified()
	r.Product.Serial = "part"
	r.Trail = append(r.Trail, origin.Link{Asset: entries.Address{0x0a, 4}, Kind: "product", Events: []origin.Event{{Kind: "cleared"}, {Kind: "built-in"}}})
	return r
}

// assembled returns a product with that part, though its root is dated 2 April.
func assembled() *origin.Report {
	r := reporttest.Verified()
	r.Product.Serial, r.Parts = "008", []*origin.Report{part()}
	r.Trail[1] = origin.Link{Asset: entries.Address{3}, Kind: "product", Events: []origin.Event{{Kind: "retired"}}}
	return r
}

func TestAssemblyFollowsThePartsLastEvent(t *testing.T) {
	events := export(t, assembled(), part()).Body.Events
	at := func(step string) int {
		return slices.IndexFunc(events, func(e imported) bool { return e.BizStep == step })
	}
	if at("installing") < 0 || at("assembling") != at("installing")+1 || at("decommissioning") != len(events)-1 {
		t.Errorf("the events are %+v", events)
	}
}

func TestPartsDoNotMoveANestedBatch(t *testing.T) {
	sibling, product := reporttest.Verified(), assembled()
	for _, r := range []*origin.Report{sibling, product} {
		r.Product.Batches, r.Product.BatchIDs = []string{"case"}, []entries.Hash{{5}}
		r.Trail[1] = origin.Link{Asset: entries.Address{5}, Kind: "nested-batch", BatchID: entries.Hash{5}}
	}
	if n := bytes.Count(export(t, sibling, product).text, []byte(`"spoq:asset"`)); n != 1 {
		t.Errorf("the case is unpacked %d times", n)
	}
}

func TestAGapInAPartEndsItsProduct(t *testing.T) {
	r := assembled()
	r.Parts[0].Trail[1].Omitted = 7
	if d := document(t, false, r); d.Gaps() != 1 || len(read(t, d).Body.Events) != 1 {
		t.Errorf("%d gaps in %s", d.Gaps(), read(t, d).text)
	}
}

func TestUnreadEventsAreCounted(t *testing.T) {
	r := reporttest.Verified()
	r.Trail[1].Omitted = 7
	for acrossGaps, want := range map[bool]int{true: 7, false: 8} { // a transfer follows them
		if got := read(t, document(t, acrossGaps, r)).Verdicts[0].Omitted; got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	}
}

func TestAProductWithoutATimeStartsAtTheEpoch(t *testing.T) {
	const want = "\n0s none commissioning active\n10ms none accepting"
	if got := export(t, single("1", 9, origin.Event{Kind: "transfer"})).story(time.Unix(0, 0)); got != want {
		t.Errorf("got%s", got)
	}
}

func TestOneEPCIsOneProduct(t *testing.T) {
	stolen := origin.Event{Kind: "stolen"}
	otherGTIN := single("1", 8, stolen)
	otherGTIN.Product.GTIN = "96385074"
	d := document(t, false, single("1", 9, stolen), otherGTIN, single("1", 9, stolen))
	if d.Len() != 2 || len(read(t, d).Body.Events) != 4 {
		t.Errorf("%d products in %s", d.Len(), read(t, d).text)
	}
	twin := single("1", 7, stolen)
	if err := d.Add(entries.Label{}, twin); err == nil || !strings.Contains(err.Error(), "/21/1,") {
		t.Errorf("a second product with one EPC: %v", err)
	}
	if apart := export(t, twin); slices.ContainsFunc(apart.Body.Events, func(e imported) bool { return d.events[e.EventID] != nil }) {
		t.Error("the two share an event")
	}
}

func TestADocumentHasALimit(t *testing.T) {
	d := New(time.Now())
	d.limit = 4 // each product has its publication and its verdict
	for i, serial := range []string{"1", "2", "1"} {
		if err := d.Add(entries.Label{}, single(serial, serial[0])); err != nil {
			t.Fatalf("product %d: %v", i, err)
		}
	}
	if err := d.Add(entries.Label{}, single("3", 3)); err == nil || !strings.Contains(err.Error(), "at most 4 events, and this one is full after 2 products") {
		t.Errorf("a fifth event: %v", err)
	}
}

func TestProductIDs(t *testing.T) {
	fallback := assetID(entries.Address{})
	for _, c := range [][3]string{
		{"96385074", "a/b?", "https://id.gs1.org/01/00000096385074/21/a%2Fb%3F"},
		{"96385075", "1", fallback}, {"", "1", fallback}, {"96385074", "a b", fallback}, {"96385074", "..", fallback},
		{"96385074", strings.Repeat("1", 21), fallback}, {"96385074", "", fallback}, {"", "", fallback},
	} {
		if got := productID(&origin.Product{GTIN: c[0], Serial: c[1]}, entries.Address{}); got != c[2] {
			t.Errorf("%q: got %s", c, got)
		}
	}
}

func TestOnlyAuthenticRecordsAreExported(t *testing.T) {
	for _, verdict := range []origin.Verdict{origin.Failed, origin.Unknown} {
		r := reporttest.Verified()
		r.Verdict = verdict
		if New(time.Now()).Add(entries.Label{}, r) == nil {
			t.Errorf("%s passed", verdict)
		}
	}
}

func TestDataCannotBringAContext(t *testing.T) {
	doc := export(t, reporttest.Worded("@context", []byte(`{"@context":"x"}`))).text
	if n := bytes.Count(doc, []byte(`"@context":`)); n != 1 {
		t.Errorf("%d contexts", n)
	}
}

// failsOnce fails the write with this number.
type failsOnce int

func (n *failsOnce) Write(data []byte) (int, error) {
	if *n--; *n == -1 {
		return 0, io.ErrShortWrite
	}
	return len(data), nil
}

func TestAFailedWriteIsReported(t *testing.T) {
	d := document(t, false, single("1", 9))
	for n := range failsOnce(4) {
		if err := d.Write(&n); !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("got %v", err)
		}
	}
}

func TestPassesGS1Schema(t *testing.T) {
	validate := reporttest.EPCISSchema(t)
	reports := []*origin.Report{reporttest.Flagged(), assembled(), part(), reporttest.Worded("<é \"/>", []byte("[1]"))}
	for i, step := range bizSteps {
		r := single("", byte(10+i), origin.Event{Kind: "action"})
		r.Actions = []origin.Action{{Content: origin.Content{Status: origin.Read, Name: step}}}
		reports = append(reports, r)
	}
	doc := export(t, reports...).text
	if err := validate(doc); err != nil {
		t.Error(err)
	}
	if validate(bytes.Replace(doc, []byte(`"accepting"`), []byte(`"handing over"`), 1)) == nil {
		t.Error("the schema passes a step that is not in the vocabulary")
	}
}
