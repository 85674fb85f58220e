package verdicttext

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spoqchain/spoq/origin"
)

// Any former holder can make a history long. These keep it readable.
const (
	maxSteps = 200
	maxFacts = 12
	maxValue = 200
)

// Kind says how to draw a step.
type Kind string

// The kinds of step.
const (
	Made   Kind = "made"
	Packed Kind = "packed"
	Handed Kind = "handed"
	Logged Kind = "logged"
	Hidden Kind = "hidden"
	Alarm  Kind = "alarm"
)

// Step is one point of a timeline. In its Title, other people's words are in
// quotation marks, so that no action can pass for a step of the ledger.
type Step struct {
	Kind        Kind
	Title, Note string
	// Time is in UTC, by the author's clock, or empty.
	Time  string
	Facts []Fact
	// Times counts the equal steps in a row that this one stands for.
	Times int
}

func (w Words) timeline(r *origin.Report) []Step {
	ledgerSteps := map[string]Step{
		"transfer": {Kind: Handed, Title: w.say("Changed owner")},
		"stolen":   {Kind: Alarm, Title: w.say("Reported stolen")},
		"cleared":  {Kind: Logged, Title: w.say("Theft report withdrawn")},
		"retired":  {Kind: Alarm, Title: w.say("Retired for good")},
		"built-in": {Kind: Packed, Title: w.say("Built into another product")},
		"claimed":  {Kind: Handed, Title: w.say("Claimed by its buyer")},
	}
	actions := r.Actions // in the order of their events
	var steps []Step
	add := func(s Step) {
		if n := len(steps) - 1; n >= 0 && s.Time == "" && s.Facts == nil && steps[n].Time == "" && steps[n].Facts == nil &&
			steps[n].Title == s.Title && steps[n].Note == s.Note {
			steps[n].Times++
			return
		}
		s.Times = 1
		steps = append(steps, s)
	}
	var tell func(origin.Link)
	tell = func(link origin.Link) {
		if link.Omitted > 0 {
			add(Step{Kind: Hidden, Title: w.say("%d steps were not read", link.Omitted)})
		}
		var in *origin.Link
		for i, e := range link.Events {
			step, known := ledgerSteps[e.Kind]
			switch {
			case e.Kind == "transfer" && i > 0 && link.Events[i-1].Kind == "claimed":
				known = false // it is that claim
			case e.Kind == "packed":
				in, step, known = e.Container, w.packStep(e.Container), true
			case e.Kind == "taken-out":
				step, known = Step{Kind: Packed, Title: w.say("Taken out of %s", w.containerName(in))}, true
			case e.Kind == "action" && len(actions) > 0:
				step, actions, known = w.actionStep(actions[0]), actions[1:], true
			}
			if link.Kind == "container" {
				step.Note = strings.TrimSuffix(w.say("For all in %s.", w.containerName(&link))+" "+step.Note, " ")
			}
			if known {
				add(step)
			}
			if e.Container != nil {
				tell(*e.Container)
			}
		}
	}
	for i, link := range r.Trail {
		add(w.linkStep(link, i == 0, r.Producer))
		tell(link)
	}
	if slices.Contains(r.Flags, origin.Recalled) {
		add(Step{Kind: Alarm, Title: w.say("Recalled"), Note: w.say("The ledger does not record when.")})
	}
	if over := len(steps) - maxSteps; over > 0 {
		gap := Step{Kind: Hidden, Title: w.say("%d more steps", over), Note: w.say("spoq verify --json lists them all."), Times: 1}
		steps = slices.Replace(steps, maxSteps/2, maxSteps/2+over, gap)
	}
	return steps
}

func (w Words) linkStep(link origin.Link, root bool, producer string) Step {
	s := Step{Kind: Packed, Time: clock(link.Time)}
	switch {
	case root:
		s.Kind, s.Title = Made, w.say("Made by %s", Text(producer))
		if link.Kind != "product" && link.Name != "" {
			s.Note = w.say("In the batch %s", w.quoted(link.Name))
		}
	case link.Kind == "product":
		s.Title = w.say("Taken out of its batch")
	case link.Status != origin.Read:
		s.Title = w.say("Moved into a smaller batch")
	default:
		s.Title = w.say("Moved into the batch %s", w.quoted(link.Name))
		if link.Kind == "sub-batch" && link.Author != "" {
			s.Note = w.say("Signed by %s", Text(link.Author))
		}
	}
	if link.Status == origin.Invalid || link.Status == origin.Unavailable {
		s.Note = w.unread(link.Status)
	}
	return s
}

func (w Words) packStep(container *origin.Link) Step {
	s := Step{Kind: Packed, Title: w.say("Packed into %s", w.containerName(container))}
	if container == nil {
		s.Note = w.say("Its steps were not read.")
	} else if s.Time = clock(container.Time); container.Status != origin.Read {
		s.Note = w.unread(container.Status)
	}
	return s
}

func (w Words) unread(status origin.Status) string {
	switch status {
	case origin.Invalid:
		return w.say("Its description is invalid.")
	case origin.Withheld:
		return w.say("Its description is withheld.")
	}
	return w.say("Its description is unavailable.")
}

func (w Words) containerName(link *origin.Link) string {
	if link == nil || link.Status != origin.Read {
		return w.say("a container")
	}
	return w.say("the container %s", w.quoted(link.Name))
}

func (w Words) actionStep(a origin.Action) Step {
	switch a.Status {
	case origin.Read:
		note := w.say("Logged by the owner at the time, unnamed")
		if a.Author != "" {
			note = w.say("Logged and signed by %s", Text(a.Author))
		}
		return Step{Kind: Logged, Title: w.quoted(a.Name), Note: note, Time: clock(a.Time), Facts: w.facts(a.Data)}
	case origin.Withheld:
		return Step{Kind: Hidden, Title: w.say("Private entry"), Note: w.say("Withheld: only owners who were handed it can read it.")}
	case origin.Invalid:
		return Step{Kind: Hidden, Title: w.say("Invalid entry"), Note: w.say("It is not what the ledger anchors, so it is not shown.")}
	}
	return Step{Kind: Hidden, Title: w.say("Unavailable entry"), Note: w.say("No store gave it.")}
}

// facts lists the members of a JSON object, or else the value as a whole.
func (w Words) facts(data json.RawMessage) []Fact {
	if len(data) == 0 {
		return nil
	}
	var members map[string]json.RawMessage
	if json.Unmarshal(data, &members) != nil {
		members = map[string]json.RawMessage{"data": data}
	}
	var out []Fact
	for _, name := range slices.Sorted(maps.Keys(members)) {
		if len(out) == maxFacts {
			return append(out, Fact{"…", w.say("%d more", len(members)-maxFacts)})
		}
		var text string
		_ = json.Unmarshal(members[name], &text) // any other type is shown as JSON
		out = append(out, Fact{Clip(name, maxValue), Clip(cmp.Or(text, string(members[name])), maxValue)})
	}
	return out
}

func (w Words) quoted(s string) string { return w.say("“%s”", Clip(s, maxValue)) }

func clock(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02 15:04 UTC")
}
