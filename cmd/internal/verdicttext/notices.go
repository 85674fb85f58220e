package verdicttext

import (
	"maps"
	"slices"

	"github.com/spoqchain/spoq/origin"
)

// maxNotices is how many of a product's latest notices are told, of each kind.
const maxNotices = 8

// Notice is a producer's later word. Its Title is ours, and the rest is the producer's.
type Notice struct {
	Title, Text string
	Facts       []Fact
}

// notices tells the reasons for recalls, those of parts too, and then the corrections.
func (w Words) notices(r *origin.Report) []Notice {
	var recalls, corrections []Notice
	var visit func(*origin.Report, string)
	visit = func(of *origin.Report, subject string) {
		for _, n := range of.Notices {
			if n.Kind == "recall" {
				recalls = append(recalls, w.notice(n, subject, nil))
			} else if of == r {
				corrections = append(corrections, w.notice(n, subject, r.Product))
			}
		}
		for _, part := range of.Parts {
			subject := w.say("Reason for the recall of a part")
			if part.Product != nil {
				subject = w.say("Reason for the recall of the part %s", w.quoted(part.Product.Name))
			}
			visit(part, subject)
		}
	}
	visit(r, w.say("Reason for the recall"))
	return append(w.latest(recalls), w.latest(corrections)...)
}

// latest leaves out what a thief of a batch key could bury true notices under.
func (w Words) latest(all []Notice) []Notice {
	total := len(all)
	if total <= maxNotices {
		return all
	}
	if read := slices.DeleteFunc(slices.Clone(all), func(n Notice) bool { return n.Text == "" && n.Facts == nil }); len(read) > 0 {
		all = read
	}
	all = all[max(0, len(all)-maxNotices):]
	return append(all, Notice{Title: w.say("%d more notices: spoq verify --json lists them all", total-len(all))})
}

// TellNotice returns one notice in English. The subject follows its kind, and the product,
// if there is one, gives what was first published.
func TellNotice(n origin.Notice, subject string, p *origin.Product) Notice {
	return Words(nil).notice(n, "Reason for the recall"+subject, p)
}

// notice takes the title that it has if it is a recall's.
func (w Words) notice(n origin.Notice, what string, p *origin.Product) Notice {
	if n.Kind != "recall" {
		what = w.say("Correction")
	}
	switch {
	case n.Missing:
		return Notice{Title: w.say("%s: missing. The ledger shows that there is one, and no store gave it", what)}
	case n.Status != origin.Read:
		return Notice{Title: w.say("%s: not shown, since it is not its producer's for this product", what)}
	}
	told := Notice{Title: w.say("%s, from the producer", what)}
	if at := clock(n.Time); at != "" {
		told.Title += " (" + at + ")"
	}
	if n.Text != "" {
		told.Text = w.say("“%s”", Text(n.Text))
	}
	if n.Contact != "" {
		told.Facts = []Fact{{w.say("Contact"), Text(n.Contact)}}
	}
	for _, field := range slices.Sorted(maps.Keys(n.Fields)) {
		if len(told.Facts) == maxFacts {
			told.Facts = append(told.Facts, Fact{"…", w.say("%d more", len(n.Fields)-maxFacts)})
			break
		}
		value := w.quoted(n.Fields[field])
		if first, ok := original(p, field); ok {
			value = w.say("%s, first published as %s", value, w.quoted(first))
		}
		told.Facts = append(told.Facts, Fact{Clip(field, maxValue), value})
	}
	return told
}

func original(p *origin.Product, field string) (string, bool) {
	if p == nil {
		return "", false
	} else if field == "name" {
		return p.Name, true
	}
	value, ok := p.Data[field]
	return value, ok
}

// correction returns the words that stand beside a field, if it has been corrected.
func (w Words) correction(r *origin.Report, field string) string {
	for _, n := range slices.Backward(r.Notices) {
		if value, ok := n.Fields[field]; ok {
			return " " + w.say("(corrected to “%s”)", Text(value))
		}
	}
	return ""
}

// Lines returns the notice for a terminal.
func (n Notice) Lines() []string {
	if n.Text == "" && n.Facts == nil {
		return []string{n.Title + "."}
	}
	lines := []string{n.Title + ":"}
	if n.Text != "" {
		lines = append(lines, "    "+n.Text)
	}
	for _, f := range n.Facts {
		lines = append(lines, "    "+f.Name+": "+f.Value)
	}
	return lines
}
