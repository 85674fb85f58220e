package verdicttext

import (
	"fmt"
	"strings"
)

// Lines returns the story for a terminal, the verdict first.
func (s *Story) Lines() []string {
	lines := []string{strings.ToUpper(string(s.Verdict)) + ": " + s.Headline}
	for _, n := range s.Notices {
		lines = append(lines, n.Lines()...)
	}
	lines = append(lines, s.Advice...)
	if s.Claimed != "" {
		lines = append(lines, s.Claimed)
	}
	if s.Reason != "" {
		lines = append(lines, "Reason: "+s.Reason)
	}
	if s.Object != "" {
		lines = append(lines, s.Object)
	}
	if s.Basis != "" {
		lines = append(lines, s.Basis)
	}
	if s.Producer == "" {
		return lines
	}
	lines = append(lines, "")
	for _, f := range append([]Fact{{"Producer", s.Producer}, {"Product", s.Product}}, s.Identity...) {
		lines = append(lines, fmt.Sprintf("%-10s %s", f.Name, f.Value))
	}
	for _, f := range s.Data {
		lines = append(lines, fmt.Sprintf("%-10s %s: %s", "", f.Name, f.Value))
	}
	for _, part := range s.Parts {
		lines = append(lines, fmt.Sprintf("%-10s %s", "Part", part))
	}
	lines = append(lines, "", "Trail")
	for _, step := range s.Steps {
		lines = append(lines, step.lines()...)
	}
	return lines
}

func (s Step) lines() []string {
	title := "  - " + s.Title
	if s.Times > 1 {
		title += fmt.Sprintf(", %d times", s.Times)
	}
	if s.Time != "" {
		title += "  (" + s.Time + ")"
	}
	lines := []string{title}
	if s.Note != "" {
		lines = append(lines, "      "+s.Note)
	}
	for _, f := range s.Facts {
		lines = append(lines, "      "+f.Name+": "+f.Value)
	}
	return lines
}
