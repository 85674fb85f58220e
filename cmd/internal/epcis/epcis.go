// Package epcis writes the visible history of products as a GS1 EPCIS 2.0
// document in JSON-LD. docs/guide.md describes the mapping.
package epcis

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// Document collects products' histories. An event that several products share,
// such as their batch's transfer, stands once and lists them all.
type Document struct {
	now      time.Time
	events   map[place]*event
	products map[entries.Address]bool
}

// place identifies an event and orders it after all that led to it.
type place struct {
	depth int // in the trail
	asset entries.Address
	index int64 // in the asset's events, or one of the constants
}

// The events that come before an asset's own.
const (
	commissioned = iota - 5
	assembled
	leftParent
	packed
	unread
)

// New returns an empty document that was created at this time.
func New(now time.Time) *Document {
	return &Document{now.UTC().Truncate(time.Second), map[place]*event{}, map[entries.Address]bool{}}
}

// Add adds the product with this label. It refuses a report whose verdict is
// failed or unknown, since a reader would take the events for facts.
func (d *Document) Add(label entries.Label, r *origin.Report) error {
	if r.Verdict != origin.Verified && r.Verdict != origin.Flagged || len(r.Trail) == 0 {
		return errors.New("only an authentic record can be exported, and this one's verdict is " + string(r.Verdict) + ": " + r.Reason)
	}
	address := label.Root.Product(label.Position)
	if holder := r.Trail[len(r.Trail)-1]; holder.Kind == "product" {
		address = holder.Asset
	}
	if d.products[address] {
		return nil
	}
	d.products[address] = true
	h := history{Document: d, epc: productID(r.Product, address), actions: r.Actions, time: d.now, source: "export"}
	h.startClock(r)
	h.commission(r, address)
	for depth, link := range r.Trail {
		h.move(r.Trail, depth)
		if link.Omitted > 0 {
			// Products of one batch may lack different events, so each has a gap of its own.
			h.put(place{depth, address, unread}, time.Time{},
				event{Type: objectEvent, Action: "OBSERVE", BizStep: "other", Omitted: link.Omitted})
		}
		for i, e := range link.Events {
			h.record(place{depth, link.Asset, int64(link.Omitted) + int64(i)}, e)
		}
	}
	h.time, h.source = d.now, "export"
	h.put(place{math.MaxInt, address, 0}, time.Time{}, verdictEvent(r))
	return nil
}

// Len returns the number of products, in which one that was added twice counts once.
func (d *Document) Len() int { return len(d.products) }

// Write writes the document.
func (d *Document) Write(w io.Writer) error {
	events := []*event{}
	for _, p := range slices.SortedFunc(maps.Keys(d.events), func(a, b place) int {
		return cmp.Or(cmp.Compare(a.depth, b.depth), cmp.Compare(a.index, b.index), slices.Compare(a.asset[:], b.asset[:]))
	}) {
		events = append(events, d.events[p])
	}
	type body struct {
		Events []*event `json:"eventList"`
	}
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	if err := out.Encode(struct {
		Context json.RawMessage `json:"@context"`
		Type    string          `json:"type"`
		Version string          `json:"schemaVersion"`
		Created time.Time       `json:"creationDate"`
		Body    body            `json:"epcisBody"`
	}{json.RawMessage(context), "EPCISDocument", "2.0", d.now, body{events}}); err != nil {
		return fmt.Errorf("writing the EPCIS document: %w", err)
	}
	return nil
}

// history walks one product's trail.
type history struct {
	*Document
	epc     string
	actions []origin.Action // those still to come
	// EPCIS needs a time for each event and the ledger has none, so an event
	// without one borrows this, and says where it is from.
	time   time.Time
	source string
}

func (h *history) startClock(r *origin.Report) {
	for _, link := range r.Trail {
		if !link.Time.IsZero() {
			h.time, h.source = link.Time, "neighbour"
			return
		}
	}
	for _, a := range r.Actions {
		if !a.Time.IsZero() {
			h.time, h.source = a.Time, "neighbour"
			return
		}
	}
}

// put adds the product to the event at p, which is e unless one is there.
func (h *history) put(p place, at time.Time, e event) {
	e.Time, e.Zone, e.TimeSource = h.time, "+00:00", h.source
	if !at.IsZero() {
		e.Time, e.TimeSource = at, "author"
		h.time, h.source = at, "neighbour"
	}
	if h.events[p] == nil {
		h.events[p] = &e
	}
	switch shared := h.events[p]; e.Type {
	case objectEvent:
		shared.EPCs = append(shared.EPCs, h.epc)
	case aggregationEvent:
		shared.Children = append(shared.Children, h.epc)
	}
}

func (h *history) commission(r *origin.Report, address entries.Address) {
	p := r.Product
	master := &masterData{Address: address, Producer: r.Producer, Name: p.Name, Serial: p.Serial, GTIN: p.GTIN}
	for _, name := range slices.Sorted(maps.Keys(p.Data)) {
		master.Data = append(master.Data, attribute{name, p.Data[name]})
	}
	h.put(place{0, address, commissioned}, r.Trail[0].Time,
		event{Type: objectEvent, Action: "ADD", BizStep: "commissioning", Disposition: "active", ILMD: master})

	assembly := event{Type: associationEvent, Action: "ADD", BizStep: "assembling", Parent: h.epc}
	for _, part := range r.Parts {
		if n := len(part.Trail); n > 0 {
			assembly.Children = append(assembly.Children, productID(part.Product, part.Trail[n-1].Asset))
		}
	}
	if assembly.Children != nil {
		h.put(place{0, address, assembled}, time.Time{}, assembly)
	}
}

// move takes the product out of the batch before this link, and into this one.
func (h *history) move(trail []origin.Link, depth int) {
	link, at := trail[depth], trail[depth].Time
	if link.Kind == "nested-batch" {
		at = time.Time{} // that is when the producer made it, not when it left
	}
	if depth > 0 {
		h.put(place{depth, link.Asset, leftParent}, at,
			event{Type: aggregationEvent, Action: "DELETE", BizStep: "unpacking", Parent: assetID(trail[depth-1].Asset)})
	}
	if link.Kind != "product" {
		h.put(place{depth, link.Asset, packed}, at, event{
			Type: aggregationEvent, Action: "ADD", BizStep: "packing", Parent: assetID(link.Asset),
			Status: link.Status, Name: link.Name, Author: link.Author,
		})
	}
}

func (h *history) record(p place, from origin.Event) {
	e := event{Type: objectEvent, Action: "OBSERVE"}
	var at time.Time
	switch from.Kind {
	case "transfer":
		e.BizStep, e.Destinations = "accepting", []destination{{"owning_party", "urn:spoq:owner:" + from.Owner.String()}}
	case "stolen":
		e.Disposition = "stolen"
	case "cleared":
		e.Disposition = "active"
	case "retired":
		e.Action, e.BizStep, e.Disposition = "DELETE", "decommissioning", "inactive"
	case "built-in":
		e.BizStep = "installing"
	case "action":
		a := h.actions[0]
		h.actions, at = h.actions[1:], a.Time
		e.BizStep, e.Status, e.Name, e.Author, e.Data = bizStep(a.Name), a.Status, a.Name, a.Author, string(a.Data)
	}
	h.put(p, at, e)
}

// verdictEvent carries the present state, to which a recall belongs: the ledger
// gives it no place in the history.
func verdictEvent(r *origin.Report) event {
	e := event{Type: objectEvent, Action: "OBSERVE", BizStep: "other", Verdict: r.Verdict, Flags: r.Flags}
	switch {
	case slices.Contains(r.Flags, origin.Recalled):
		e.Disposition = "recalled"
	case slices.Contains(r.Flags, origin.Stolen):
		e.Disposition = "stolen"
	}
	return e
}
