// Package epcis writes the visible history of products as a GS1 EPCIS 2.0
// document in JSON-LD. docs/spec/epcis.md defines the mapping.
//
// An event depends only on one product's label and on what happened before it,
// so it has the same ID in every document that holds it.
package epcis

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// maxEvents bounds a document's memory. Each event of a batch gives one for each of
// its products, so any holder can make them many.
const maxEvents = 1_000_000

// Document collects products' histories.
type Document struct {
	// AcrossGaps goes on past an entry that the label should open and that could
	// not be read. Its time is unknown, so later events may get other IDs than
	// they have for a reader of it.
	AcrossGaps bool

	now      time.Time
	events   map[string]*event          // by ID
	products map[string]entries.Address // by EPC
	gaps     int
	limit    int // a field, so that tests can lower it
}

// New returns an empty document that was created at this time.
func New(now time.Time) *Document {
	return &Document{now: now.UTC().Truncate(time.Second), events: map[string]*event{}, products: map[string]entries.Address{}, limit: maxEvents}
}

// Add adds the product with this label. It refuses a report whose verdict is
// failed or unknown, since a reader would take the events for facts, and a second
// product with one EPC, since a reader would take the two for one. After any
// other error the document is incomplete.
func (d *Document) Add(label entries.Label, r *origin.Report) error {
	if r.Verdict != origin.Verified && r.Verdict != origin.Flagged || len(r.Trail) == 0 {
		return errors.New("only an authentic record can be exported, and this one's verdict is " + string(r.Verdict) + ": " + r.Reason)
	}
	address := label.Root.Product(label.Position)
	if holder := r.Trail[len(r.Trail)-1]; holder.Kind == "product" {
		address = holder.Asset
	}
	epc := productID(r.Product, address)
	if known, ok := d.products[epc]; ok {
		if known != address {
			return fmt.Errorf("another product in this export is also %s, and EPCIS would take the two for one: leave one of them out", epc)
		}
		return nil
	}
	h := trace(r, address, d.AcrossGaps)
	for _, e := range append(h.events, h.verdict(r)) {
		id, err := eventID(e)
		if err != nil {
			return fmt.Errorf("hashing an event: %w", err)
		}
		if e.ID, d.events[id] = id, e; len(d.events) > d.limit {
			return fmt.Errorf("an export holds at most %d events, and this one is full after %d products: "+
				"export parts of the list of labels with --file, and import them all", d.limit, d.Len())
		}
	}
	d.products[epc] = address
	if h.gap {
		d.gaps++
	}
	return nil
}

// Len returns the number of products, in which one that was added twice counts once.
func (d *Document) Len() int { return len(d.products) }

// Gaps returns the number of products in whose history something could not be read.
func (d *Document) Gaps() int { return d.gaps }

// Write writes the document, with its events in the order of their times.
func (d *Document) Write(w io.Writer) error {
	events := slices.SortedFunc(maps.Values(d.events), func(a, b *event) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.ID, b.ID))
	})
	err := writeList(w, fmt.Sprintf(head, d.now.Format(time.RFC3339)), events)
	if err == nil {
		_, err = io.WriteString(w, tail)
	}
	if err != nil {
		return fmt.Errorf("writing the EPCIS document: %w", err)
	}
	return nil
}

// What a document has around its events.
const (
	head = `{
  "@context": [
    "https://ref.gs1.org/standards/epcis/2.0.0/epcis-context.jsonld",
    {
      "spoq": "` + namespace + `"
    }
  ],
  "type": "EPCISDocument",
  "schemaVersion": "2.0",
  "creationDate": "%s",
  "epcisBody": {
    "eventList": [`
	tail = `
    ]
  }
}
`
)

// writeList encodes one item at a time, so that a large document is never in memory as text.
func writeList(w io.Writer, before string, items []*event) error {
	const indent = "      "
	if _, err := io.WriteString(w, before); err != nil {
		return err
	}
	separator := ""
	for _, item := range items {
		text, err := json.MarshalIndent(item, indent, "  ")
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "%s\n%s%s", separator, indent, text); err != nil {
			return err
		}
		separator = ","
	}
	return nil
}
