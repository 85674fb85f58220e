package epcis

import (
	"maps"
	"slices"
	"unique"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// packingTime is the milliseconds that follow a root's time and are kept for its
// packing. They are as many for a shallow product as for the deepest that an
// entry's path allows, so that the two agree on the time of all that comes later.
const packingTime = 300

// history walks one product's trail.
type history struct {
	clock
	epc        string
	address    entries.Address
	acrossGaps bool

	packing []batch // the producer's, root first
	in      batch   // the one that has the product itself

	actions []origin.Action // those still to come
	events  []*event
	ended   bool   // no further event is written
	end     moment // of the last step before that, or before the DELETE
	gap     bool   // something could not be read
	omitted uint64 // events that were not read, or came after the end
}

// A batch is the parent of an aggregation.
type batch struct {
	id string
	origin.Content
}

// trace returns the history in an authentic report.
func trace(r *origin.Report, address entries.Address, acrossGaps bool) *history {
	h := &history{epc: productID(r.Product, address), address: address, acrossGaps: acrossGaps}
	h.commission(r)
	h.assemble(r.Parts)
	h.pack(r)
	h.actions = r.Actions
	for depth, link := range r.Trail {
		if depth > 0 {
			h.move(link)
		}
		h.follow(link)
	}
	return h
}

// follow writes the events of an asset or a container that has the product.
func (h *history) follow(link origin.Link) {
	if link.Omitted > 0 {
		h.lack(link.Omitted)
	}
	var in *origin.Link
	for _, e := range link.Events {
		switch e.Kind {
		case "action":
			h.act(h.actions[0])
			h.actions = h.actions[1:]
		case "claimed":
			h.step(0) // the transfer that follows it is the event
		case "packed":
			in = e.Container
			h.load(link, in)
		case "taken-out":
			h.unload(link, in)
		default:
			h.record(e)
		}
	}
}

// load puts an asset into a container, and follows that.
func (h *history) load(link origin.Link, container *origin.Link) {
	if container == nil {
		h.lack(1)
		return
	}
	author := momentOf(container.Time)
	if container.Status != origin.Read {
		h.lack(0)
	}
	h.step(author)
	h.aggregate(link, author, packed(h.idOf(link), batch{assetID(container.Asset), container.Content}))
	h.follow(*container)
}

func (h *history) unload(link origin.Link, container *origin.Link) {
	if h.step(0); container != nil {
		h.aggregate(link, 0, unpacked(h.idOf(link), batch{id: assetID(container.Asset)}))
	}
}

// aggregate writes an event that is the product's own, or that all in the link share.
func (h *history) aggregate(link origin.Link, author moment, e event) {
	if link.Kind == "product" {
		h.putOwn(author, e)
	} else {
		h.put(h.shared, author, e)
	}
}

// idOf returns the name that an asset has in aggregations.
func (h *history) idOf(link origin.Link) string {
	switch {
	case link.Kind == "product":
		return h.epc
	case link.BatchID != entries.Hash{}:
		return nestedID(link.BatchID)
	}
	return assetID(link.Asset)
}

func (h *history) put(at, author moment, e event) {
	if h.ended {
		h.omitted++
		return
	}
	e.Time, e.Zone, e.TimeSource, e.AuthorTime = at, zone, timeSource(at, author), author
	h.events = append(h.events, &e)
}

// putOwn writes an event of the product at its present time. The address keeps it
// apart from that of another product with the same GTIN and serial.
func (h *history) putOwn(author moment, e event) {
	if e.Address = h.address; e.Type == "" {
		e.Type, e.EPCs = objectEvent, []string{h.epc}
	}
	h.put(h.own, author, e)
}

// lack notes events that could not be read. Another reader may have their times.
func (h *history) lack(events uint64) {
	h.omitted += events
	if !h.ended {
		h.gap, h.ended, h.end = true, !h.acrossGaps, h.own
	}
}

func (h *history) commission(r *origin.Report) {
	p, published := r.Product, momentOf(r.Trail[0].Time)
	master := &masterData{Address: h.address, Producer: r.Producer, Name: p.Name, Serial: p.Serial, GTIN: p.GTIN}
	for _, name := range slices.Sorted(maps.Keys(p.Data)) {
		master.Data = append(master.Data, attribute{name, p.Data[name]})
	}
	h.clock = clock{published, published}
	h.putOwn(published, event{Action: "ADD", BizStep: "commissioning", Disposition: "active", ILMD: master})
}

// assemble comes after the last event of each part, whose history is closed.
func (h *history) assemble(parts []*origin.Report) {
	if len(parts) == 0 {
		return
	}
	e := event{Type: associationEvent, Action: "ADD", BizStep: "assembling", Parent: h.epc}
	for _, r := range parts {
		part := trace(r, r.Trail[len(r.Trail)-1].Asset, h.acrossGaps)
		if part.gap {
			h.lack(0)
		}
		h.own = max(h.own, part.own)
		e.Children = append(e.Children, part.epc)
	}
	h.own += tick
	h.putOwn(0, e)
}

// pack puts the product into its innermost batch, and each batch into the next.
func (h *history) pack(r *origin.Report) {
	root, published := r.Trail[0], h.shared
	if root.Kind == "product" {
		return
	}
	h.packing = []batch{{assetID(root.Asset), root.Content}}
	for i, id := range r.Product.BatchIDs {
		h.packing = append(h.packing, batch{nestedID(id), origin.Content{Status: origin.Read, Name: r.Product.Batches[i], Author: r.Producer}})
	}
	h.shared += packingTime
	innermost := len(h.packing) - 1
	h.own = max(h.own+tick, h.shared-moment(innermost))
	h.enter(h.packing[innermost], published)
	for level := innermost - 1; level >= 0; level-- {
		h.put(h.shared-moment(level), published, packed(h.packing[level+1].id, h.packing[level]))
	}
}

// move takes the product, or a nested batch that has it, out of the link before this one.
func (h *history) move(link origin.Link) {
	var split moment
	if link.Kind == "sub-batch" {
		if split = momentOf(link.Time); link.Status != origin.Read {
			h.lack(0)
		}
	}
	level := slices.IndexFunc(h.packing, func(b batch) bool { return b.id == nestedID(link.BatchID) })
	var to batch // none for a product that goes on alone
	switch {
	case level > 0:
		to = h.packing[len(h.packing)-1] // it is there still, unless a split took it out
	case link.Kind != "product":
		to = batch{assetID(link.Asset), link.Content}
	}
	// Each move takes three steps, whichever of them this product has an event for.
	if h.step(split); to.id != h.in.id {
		h.putOwn(split, unpacked(h.epc, h.in))
	}
	if h.step(split); to.id != h.in.id && to.id != "" {
		h.enter(to, split)
	}
	if h.step(0); level > 0 {
		e := unpacked(h.packing[level].id, h.packing[level-1])
		e.Asset = link.Asset
		h.put(h.shared, 0, e)
	}
}

func (h *history) enter(b batch, author moment) {
	h.in = b
	h.putOwn(author, packed(h.epc, b))
}

func packed(child string, into batch) event {
	return event{
		Type: aggregationEvent, Action: "ADD", BizStep: "packing", Parent: into.id, Children: []string{child},
		Status: into.Status, Name: into.Name, Author: into.Author,
	}
}

func unpacked(child string, from batch) event {
	return event{Type: aggregationEvent, Action: "DELETE", BizStep: "unpacking", Parent: from.id, Children: []string{child}}
}

// act gives a private action the next tick, read or not. Its own time would
// move the events after it for only some readers.
func (h *history) act(a origin.Action) {
	author := momentOf(a.Time)
	if a.Private {
		h.step(0)
	} else {
		h.step(author)
	}
	switch {
	case a.Status == origin.Read:
		h.putOwn(author, event{
			Action: "OBSERVE", BizStep: bizStep(a.Name), Status: a.Status, Name: a.Name, Author: a.Author,
			Data: unique.Make(string(a.Data)).Value(), // a batch's products share it
		})
	case !a.Private || h.ended:
		h.lack(1)
	}
}

func (h *history) record(from origin.Event) {
	e := event{Action: "OBSERVE"}
	switch from.Kind {
	case "transfer":
		e.BizStep, e.Destinations = "accepting", []destination{{"owning_party", namespace + "owner:" + from.Owner.String()}}
	case "stolen":
		e.Disposition = "stolen"
	case "cleared":
		e.Disposition = "active"
	case "retired":
		e.Action, e.BizStep, e.Disposition = "DELETE", "decommissioning", "inactive"
	case "built-in":
		e.BizStep = "installing"
	}
	before := h.own
	h.step(0)
	h.putOwn(0, e)
	if e.Action == "DELETE" && !h.ended { // the ledger takes further events for what is retired, and EPCIS does not
		h.ended, h.end = true, before
	}
}

// verdict returns the event with the present state, to which a recall belongs: the
// ledger gives it no place in the history. Between two steps a product can only gain
// flags, so a later verdict has a later time.
func (h *history) verdict(r *origin.Report) *event {
	at := h.own
	if h.ended {
		at = h.end
	}
	at += 1 + moment(len(r.Flags))
	e := &event{
		Type: objectEvent, Time: at, Zone: zone, TimeSource: timeSource(at, 0), Action: "OBSERVE", BizStep: "other",
		EPCs: []string{h.epc}, Address: h.address, Verdict: r.Verdict, Flags: r.Flags, Omitted: h.omitted,
	}
	switch {
	case slices.Contains(r.Flags, origin.Recalled):
		e.Disposition = "recalled"
	case slices.Contains(r.Flags, origin.Stolen):
		e.Disposition = "stolen"
	}
	return e
}
