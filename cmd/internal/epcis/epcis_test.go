package epcis

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/reporttest"
	"github.com/spoqchain/spoq/origin"
)

func export(t *testing.T, reports ...*origin.Report) []byte {
	t.Helper()
	d := New(time.Date(2026, 5, 1, 0, 0, 0, 0, time.UTC))
	for i, r := range reports {
		for range 2 { // a product that is listed twice stands once
			if err := d.Add(entries.Label{Position: entries.Position(i)}, r); err != nil {
				t.Fatal(err)
			}
		}
	}
	var out bytes.Buffer
	if err := d.Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// unpacked returns a sibling that left the root alone and has every other kind of event.
func unpacked() *origin.Report {
	r := reporttest.Verified()
	r.Product.Serial, r.Parts = "008", []*origin.Report{reporttest.Verified()}
	r.Trail[1] = origin.Link{Asset: entries.Address{3}, Kind: "product", Events: []origin.Event{{Kind: "cleared"}, {Kind: "built-in"}, {Kind: "retired"}}}
	return r
}

func TestSharedEventsStandOnceAndInOrder(t *testing.T) {
	var doc struct {
		Body struct {
			Events []event `json:"eventList"`
		} `json:"epcisBody"`
	}
	if err := json.Unmarshal(export(t, reporttest.Flagged(), unpacked()), &doc); err != nil {
		t.Fatal(err)
	}
	histories := map[string][]string{}
	for _, e := range doc.Body.Events {
		subjects := slices.Concat(e.EPCs, e.Children)
		if e.Type == associationEvent {
			subjects = []string{e.Parent}
		}
		for _, id := range subjects {
			histories[id] = append(histories[id], fmt.Sprintf("%s/%s %d %s x%d", e.BizStep, e.Disposition, e.Time.Day(), e.TimeSource, len(subjects)))
		}
	}
	const shared = "packing/ 2 author x2, inspecting/ 3 author x2, accepting/ 3 neighbour x2, other/ 3 neighbour x2, "
	for serial, want := range map[string]string{
		"007": "commissioning/active 2 author x1, " + shared +
			"unpacking/ 20 author x1, packing/ 20 author x1, accepting/ 20 neighbour x1, /stolen 20 neighbour x1, other/recalled 1 export x1",
		"008": "commissioning/active 2 author x1, assembling/ 2 neighbour x1, " + shared +
			"unpacking/ 3 neighbour x1, /active 3 neighbour x1, installing/ 3 neighbour x1, decommissioning/inactive 3 neighbour x1, other/ 1 export x1",
	} {
		if got := strings.Join(histories["https://id.gs1.org/01/04006381333931/21/"+serial], ", "); got != want {
			t.Errorf("%s:\n got %s\nwant %s", serial, got, want)
		}
	}
}

func TestUnreadEventsLeaveAMark(t *testing.T) {
	for depth := range 2 { // the batch's, and the product's own
		r := unpacked()
		r.Trail[depth].Omitted = 7
		if n := bytes.Count(export(t, reporttest.Verified(), r), []byte(`"spoq:omittedEvents": 7`)); n != 1 {
			t.Errorf("depth %d: %d marks", depth, n)
		}
	}
}

func TestProductIDs(t *testing.T) {
	fallback := assetID(entries.Address{})
	for _, c := range [][3]string{
		{"96385074", "a/b?", "https://id.gs1.org/01/00000096385074/21/a%2Fb%3F"},
		{"96385075", "1", fallback}, {"", "1", fallback}, {"96385074", "a b", fallback}, {"96385074", "..", fallback},
		{"96385074", strings.Repeat("1", 21), fallback},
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
	doc := export(t, reporttest.Worded("@context", []byte(`{"@context":"x"}`)))
	if n := bytes.Count(doc, []byte(`"@context":`)); n != 1 {
		t.Errorf("%d contexts", n)
	}
}

func TestPassesGS1Schema(t *testing.T) {
	validate := reporttest.EPCISSchema(t)
	undated := reporttest.Verified()
	undated.Trail, undated.Actions = []origin.Link{{Asset: entries.Address{9}, Kind: "product"}}, nil
	reports := []*origin.Report{reporttest.Flagged(), unpacked(), undated, reporttest.Worded("<é \"/>", []byte("[1]"))}
	for i, step := range bizSteps {
		r := reporttest.Verified()
		r.Trail = []origin.Link{{Asset: entries.Address{10, byte(i)}, Kind: "product", Events: []origin.Event{{Kind: "action"}}}}
		r.Actions[0].Name = step
		reports = append(reports, r)
	}
	doc := export(t, reports...)
	if err := validate(doc); err != nil {
		t.Error(err)
	}
	if validate(bytes.Replace(doc, []byte(`"accepting"`), []byte(`"handing over"`), 1)) == nil {
		t.Error("the schema passes a step that is not in the vocabulary")
	}
}
