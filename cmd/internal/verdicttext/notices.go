package verdicttext

import (
	"fmt"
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
func notices(r *origin.Report) []Notice {
	var recalls, corrections []Notice
	var visit func(*origin.Report, string)
	visit = func(of *origin.Report, subject string) {
		for _, n := range of.Notices {
			if n.Kind == "recall" {
				recalls = append(recalls, TellNotice(n, subject, nil))
			} else if of == r {
				corrections = append(corrections, TellNotice(n, subject, r.Product))
			}
		}
		for _, part := range of.Parts {
			subject := " of a part"
			if part.Product != nil {
				subject = " of the part " + quoted(part.Product.Name)
			}
			visit(part, subject)
		}
	}
	visit(r, "")
	return append(latest(recalls), latest(corrections)...)
}

// latest leaves out what a thief of a batch key could bury true notices under.
func latest(all []Notice) []Notice {
	total := len(all)
	if total <= maxNotices {
		return all
	}
	if read := slices.DeleteFunc(slices.Clone(all), func(n Notice) bool { return n.Text == "" && n.Facts == nil }); len(read) > 0 {
		all = read
	}
	all = all[max(0, len(all)-maxNotices):]
	return append(all, Notice{Title: fmt.Sprintf("%d more notices: spoq verify --json lists them all", total-len(all))})
}

// TellNotice returns one notice. The subject follows its kind, and the product, if there
// is one, gives what was first published.
func TellNotice(n origin.Notice, subject string, p *origin.Product) Notice {
	what := "Correction"
	if n.Kind == "recall" {
		what = "Reason for the recall" + subject
	}
	switch {
	case n.Missing:
		return Notice{Title: what + ": missing. The ledger shows that there is one, and no store gave it"}
	case n.Status != origin.Read:
		return Notice{Title: what + ": not shown, since it is not its producer's for this product"}
	}
	told := Notice{Title: what + ", from the producer"}
	if at := clock(n.Time); at != "" {
		told.Title += " (" + at + ")"
	}
	if n.Text != "" {
		told.Text = "“" + Text(n.Text) + "”"
	}
	if n.Contact != "" {
		told.Facts = []Fact{{"Contact", Text(n.Contact)}}
	}
	for _, field := range slices.Sorted(maps.Keys(n.Fields)) {
		if len(told.Facts) == maxFacts {
			told.Facts = append(told.Facts, Fact{"…", fmt.Sprintf("%d more", len(n.Fields)-maxFacts)})
			break
		}
		value := quoted(n.Fields[field])
		if first, ok := original(p, field); ok {
			value += ", first published as " + quoted(first)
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
func correction(r *origin.Report, field string) string {
	for _, n := range slices.Backward(r.Notices) {
		if value, ok := n.Fields[field]; ok {
			return " (corrected to “" + Text(value) + "”)"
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
