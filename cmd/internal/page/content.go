package page

import (
	"errors"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// content is what page.html draws: a story, a problem, or neither.
type content struct {
	Operator string
	Story    *verdicttext.Story
	Problem  *problem
}

// problem is why there is no verdict.
type problem struct {
	Headline, Advice string
	Retry            bool
}

func tell(r *origin.Report) *verdicttext.Story {
	s := verdicttext.Tell(r)
	// The operator's hosts and folders may be in any cause of an unknown verdict,
	// and a failed one names the store that sent an altered entry.
	if r.Verdict == origin.Unknown || strings.Contains(s.Reason, "://") {
		s.Reason = ""
	}
	return s
}

func problemOf(err error) *problem {
	text := verdicttext.Text(err.Error())
	p := &problem{Headline: "No label could be read", Advice: strings.ToUpper(text[:1]) + text[1:] + "."}
	switch {
	case errors.Is(err, entries.ErrMistyped):
		p.Headline = "The label is mistyped"
	case errors.Is(err, errBusy):
		p.Headline, p.Retry = "Not checked yet", true
	}
	return p
}
