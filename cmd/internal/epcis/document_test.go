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
	"github.com/spoqchain/spoq/origin"
)

// parsed is a document as an importer reads it, with the verdicts apart from the other events.
type parsed struct {
	text     []byte
	Verdicts []imported
	Body     struct {
		Events []imported `json:"eventList"`
	} `json:"epcisBody"`
}

type imported struct {
	EventID, Type, Action, BizStep, Disposition, ParentID string
	EventTime                                             time.Time
	EPCList, ChildEPCs                                    []string
	Name                                                  string         `json:"spoq:name"`
	TimeSource                                            string         `json:"spoq:timeSource"`
	AuthorTime                                            time.Time      `json:"spoq:authorTime"`
	Verdict                                               origin.Verdict `json:"spoq:verdict"`
	Flags                                                 []origin.Flag  `json:"spoq:flags"`
	Omitted                                               int            `json:"spoq:omittedEvents"`
}

// subjects leaves out the parent of an aggregation, which takes many children at one time.
func (e imported) subjects() []string {
	if e.Type == associationEvent {
		return append([]string{e.ParentID}, e.ChildEPCs...)
	}
	return slices.Concat(e.EPCList, e.ChildEPCs)
}

// read writes a document, and checks what holds for every one.
func read(t *testing.T, d *Document) (p parsed) {
	t.Helper()
	var out bytes.Buffer
	if err := d.Write(&out); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(out.Bytes(), &p); err != nil {
		t.Fatal(err)
	}
	p.text = out.Bytes()
	ids, deleted, last, parent := map[string]bool{}, map[string]bool{}, map[string]time.Time{}, map[string]string{}
	for _, e := range p.Body.Events {
		if ids[e.EventID] {
			t.Fatalf("two events have the ID of %+v", e)
		}
		ids[e.EventID] = true
		for _, id := range e.subjects() {
			if deleted[id] || !e.EventTime.After(last[id]) {
				t.Fatalf("%+v follows a DELETE, or an event at %v", e, last[id])
			}
			last[id], deleted[id] = e.EventTime, e.Type == objectEvent && e.Action == "DELETE"
			switch {
			case e.Type != aggregationEvent:
			case e.Action == "ADD" && parent[id] == "":
				parent[id] = e.ParentID
			case e.Action == "DELETE" && parent[id] == e.ParentID:
				parent[id] = ""
			default:
				t.Fatalf("%+v is for a child of %q", e, parent[id])
			}
		}
		if e.Verdict != "" {
			p.Verdicts = append(p.Verdicts, e)
		}
	}
	if len(p.Verdicts) != d.Len() {
		t.Fatalf("%d verdicts for %d products", len(p.Verdicts), d.Len())
	}
	p.Body.Events = slices.DeleteFunc(p.Body.Events, func(e imported) bool { return e.Verdict != "" })
	return p
}

// document gives each report the position of its index.
func document(t *testing.T, acrossGaps bool, reports ...*origin.Report) *Document {
	t.Helper()
	d := New(time.Now())
	d.AcrossGaps = acrossGaps
	for i, r := range reports {
		if err := d.Add(entries.Label{Position: entries.Position(i)}, r); err != nil {
			t.Fatal(err)
		}
	}
	return d
}

func export(t *testing.T, reports ...*origin.Report) parsed {
	t.Helper()
	return read(t, document(t, false, reports...))
}

// lacks returns an event of another document that p does not have.
func (p parsed) lacks(other parsed) *imported {
	for _, e := range other.Body.Events {
		if !slices.ContainsFunc(p.Body.Events, func(own imported) bool { return own.EventID == e.EventID }) {
			return &e
		}
	}
	return nil
}

// story tells the events in a line each: the time after start, its source, and what happened.
func (p parsed) story(start time.Time) string {
	var lines strings.Builder
	names := map[string]string{}
	for _, e := range slices.Backward(p.Body.Events) {
		if e.BizStep == "packing" {
			names[e.ParentID] = e.Name
		}
	}
	for _, e := range p.Body.Events {
		what := e.Name + e.Disposition
		if e.Type == aggregationEvent {
			what = names[e.ChildEPCs[0]] + " @" + names[e.ParentID]
		}
		fmt.Fprintf(&lines, "\n%s", strings.Join(strings.Fields(fmt.Sprintln(e.EventTime.Sub(start), e.TimeSource, e.BizStep, what)), " "))
	}
	return lines.String()
}
