package verdicttext

import (
	"cmp"
	"encoding/json"
	"fmt"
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

var ledgerSteps = map[string]Step{
	"transfer": {Kind: Handed, Title: "Changed owner"},
	"stolen":   {Kind: Alarm, Title: "Reported stolen"},
	"cleared":  {Kind: Logged, Title: "Theft report withdrawn"},
	"retired":  {Kind: Alarm, Title: "Retired for good"},
	"built-in": {Kind: Packed, Title: "Built into another product"},
}

func timeline(r *origin.Report) []Step {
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
			add(Step{Kind: Hidden, Title: fmt.Sprintf("%d steps were not read", link.Omitted)})
		}
		var in *origin.Link
		for _, e := range link.Events {
			step, known := ledgerSteps[e.Kind]
			switch {
			case e.Kind == "packed":
				in, step, known = e.Container, packStep(e.Container), true
			case e.Kind == "taken-out":
				step, known = Step{Kind: Packed, Title: "Taken out of " + containerName(in)}, true
			case e.Kind == "action" && len(actions) > 0:
				step, actions, known = actionStep(actions[0]), actions[1:], true
			}
			if link.Kind == "container" {
				step.Note = strings.TrimSuffix("For all in "+containerName(&link)+". "+step.Note, " ")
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
		add(linkStep(link, i == 0, r.Producer))
		tell(link)
	}
	if slices.Contains(r.Flags, origin.Recalled) {
		add(Step{Kind: Alarm, Title: "Recalled", Note: "The ledger does not record when."})
	}
	if over := len(steps) - maxSteps; over > 0 {
		gap := Step{Kind: Hidden, Title: fmt.Sprintf("%d more steps", over), Note: "spoq verify --json lists them all.", Times: 1}
		steps = slices.Replace(steps, maxSteps/2, maxSteps/2+over, gap)
	}
	return steps
}

func linkStep(link origin.Link, root bool, producer string) Step {
	s := Step{Kind: Packed, Time: clock(link.Time)}
	switch {
	case root:
		s.Kind, s.Title = Made, "Made by "+Text(producer)
		if link.Kind != "product" && link.Name != "" {
			s.Note = "In the batch " + quoted(link.Name)
		}
	case link.Kind == "product":
		s.Title = "Taken out of its batch"
	case link.Status != origin.Read:
		s.Title = "Moved into a smaller batch"
	default:
		s.Title = "Moved into the batch " + quoted(link.Name)
		if link.Kind == "sub-batch" && link.Author != "" {
			s.Note = "Signed by " + Text(link.Author)
		}
	}
	if link.Status == origin.Invalid || link.Status == origin.Unavailable {
		s.Note = "Its description is " + string(link.Status) + "."
	}
	return s
}

func packStep(container *origin.Link) Step {
	s := Step{Kind: Packed, Title: "Packed into " + containerName(container)}
	if container == nil {
		s.Note = "Its steps were not read."
	} else if s.Time = clock(container.Time); container.Status != origin.Read {
		s.Note = "Its description is " + string(container.Status) + "."
	}
	return s
}

func containerName(link *origin.Link) string {
	if link == nil || link.Status != origin.Read {
		return "a container"
	}
	return "the container " + quoted(link.Name)
}

func actionStep(a origin.Action) Step {
	switch a.Status {
	case origin.Read:
		note := "Logged by the owner at the time, unnamed"
		if a.Author != "" {
			note = "Logged and signed by " + Text(a.Author)
		}
		return Step{Kind: Logged, Title: quoted(a.Name), Note: note, Time: clock(a.Time), Facts: facts(a.Data)}
	case origin.Withheld:
		return Step{Kind: Hidden, Title: "Private entry", Note: "Withheld: only owners who were handed it can read it."}
	case origin.Invalid:
		return Step{Kind: Hidden, Title: "Invalid entry", Note: "It is not what the ledger anchors, so it is not shown."}
	}
	return Step{Kind: Hidden, Title: "Unavailable entry", Note: "No store gave it."}
}

// facts lists the members of a JSON object, or else the value as a whole.
func facts(data json.RawMessage) []Fact {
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
			return append(out, Fact{"…", fmt.Sprintf("%d more", len(members)-maxFacts)})
		}
		var text string
		_ = json.Unmarshal(members[name], &text) // any other type is shown as JSON
		out = append(out, Fact{Clip(name, maxValue), Clip(cmp.Or(text, string(members[name])), maxValue)})
	}
	return out
}

func quoted(s string) string { return "“" + Clip(s, maxValue) + "”" }

func clock(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02 15:04 UTC")
}
