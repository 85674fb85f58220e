// Package reporttest makes sample reports for the tests of what presents them.
package reporttest

import (
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// Verified returns the report on a tin of tea that went from its producer to a
// wholesaler, who split the batch, and on to a shop.
func Verified() *origin.Report {
	read := func(name, author string, day int) origin.Content {
		return origin.Content{Status: origin.Read, Name: name, Author: author, Time: time.Date(2026, 4, day, 9, 30, 0, 0, time.UTC)}
	}
	root, sub := entries.Address{1}, entries.Address{2}
	return &origin.Report{
		Verdict: origin.Verified, Producer: "Highland Tea", Physical: origin.NotChecked, Ownership: origin.NotChecked,
		Product: &origin.Product{
			Name: "Green tea, first flush", Serial: "007", GTIN: "4006381333931",
			Data: map[string]string{"Size": "100 g", "Best before": "March 2028"},
		},
		Trail: []origin.Link{
			{Asset: root, Kind: "batch", Content: read("Spring harvest", "Highland Tea", 2), Events: []origin.Event{
				{Kind: "action", Action: entries.Hash{1}}, {Kind: "transfer", Owner: entries.PublicKey{1}}, {Kind: "action", Action: entries.Hash{2}},
			}},
			{Asset: sub, Kind: "sub-batch", Content: read("Order 17", "Harbour Wholesale", 20), Events: []origin.Event{
				{Kind: "transfer", Owner: entries.PublicKey{2}},
			}},
		},
		Actions: []origin.Action{
			{ID: entries.Hash{1}, Asset: root, Content: read("Inspecting", "Highland Tea", 3), Data: []byte(`{"result":"passed","moisture":4.2}`)},
			{ID: entries.Hash{2}, Asset: root, Content: origin.Content{Status: origin.Withheld}, Withheld: true, Private: true},
		},
	}
}

// Flagged returns that report after a theft and a recall.
func Flagged() *origin.Report {
	r := Verified()
	r.Verdict, r.Flags = origin.Flagged, []origin.Flag{origin.Stolen, origin.Recalled}
	r.Trail[1].Events = append(r.Trail[1].Events, origin.Event{Kind: "stolen"})
	return r
}

// Stopped returns a report that ended at a step before the record was authentic.
func Stopped(verdict origin.Verdict, step origin.Step, reason string) *origin.Report {
	return &origin.Report{Verdict: verdict, Reason: reason, Stopped: &origin.Stop{Step: step}, Physical: origin.NotChecked}
}

// Worded returns a verified report with text wherever other people choose the words.
func Worded(text string, data []byte) *origin.Report {
	r := Verified()
	r.Producer = text
	r.Product = &origin.Product{Name: text, Serial: text, GTIN: text, Data: map[string]string{text: text}, Batches: []string{text}, BatchIDs: []entries.Hash{{3}}}
	for i := range r.Trail {
		r.Trail[i].Name, r.Trail[i].Author = text, text
	}
	r.Actions[0].Name, r.Actions[0].Author, r.Actions[0].Data = text, text, data
	part := *r
	r.Parts = []*origin.Report{&part}
	return r
}

// Noticed returns a report on a recalled and corrected product that has been on a
// pallet, with this text wherever its producer and its packer choose the words.
func Noticed(text string) *origin.Report {
	r, at := Verified(), time.Date(2026, 5, 4, 9, 30, 0, 0, time.UTC)
	r.Verdict, r.Flags = origin.Flagged, []origin.Flag{origin.Recalled}
	r.Notices = []origin.Notice{
		{Kind: "correction", Status: origin.Read, Time: at, Fields: map[string]string{"Size": text}},
		{Kind: "recall", Status: origin.Read, Time: at, Text: text, Contact: text},
	}
	pallet := &origin.Link{
		Asset: entries.Address{3}, Kind: "container", Content: origin.Content{Status: origin.Read, Name: text, Time: at},
		Events: []origin.Event{{Kind: "transfer", Owner: entries.PublicKey{3}}},
	}
	r.Trail[1].Events = append(r.Trail[1].Events, origin.Event{Kind: "packed", Container: pallet}, origin.Event{Kind: "taken-out", Owner: entries.PublicKey{4}})
	return r
}
