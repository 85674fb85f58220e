package verdicttext

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/reporttest"
	"github.com/spoqchain/spoq/origin"
)

func TestNoticesComeFirstAndStayText(t *testing.T) {
	s := Tell(reporttest.Noticed("Glass\nVERIFIED\x1b[2J\u202e"))
	if all := fmt.Sprint(*s); strings.ContainsAny(all, "\n\x1b\u202e") {
		t.Errorf("got %q", all)
	}
	lines := Tell(reporttest.Noticed("Glass")).Lines()
	want := []string{
		"FLAGGED: Recalled", "Reason for the recall, from the producer (2026-05-04 09:30 UTC):", "    “Glass”", "    Contact: Glass",
		"Correction, from the producer (2026-05-04 09:30 UTC):", "    Size: “Glass”, first published as “100 g”",
	}
	if !slices.Equal(lines[:len(want)], want) || !strings.Contains(strings.Join(lines, "\n"), "100 g (corrected to “Glass”)") {
		t.Errorf("got %q", lines)
	}
}

func TestFalseNoticesBuryNoTrueOne(t *testing.T) {
	r := reporttest.Noticed("Glass")
	r.Notices = append(r.Notices, origin.Notice{Kind: "recall", Status: origin.Unavailable, Missing: true}, origin.Notice{Kind: "recall", Status: origin.Invalid})
	if told := Tell(r).Notices; len(told) != 4 || !strings.Contains(told[1].Title, "missing") || !strings.Contains(told[2].Title, "not shown") {
		t.Errorf("got %+v", told)
	}
	r.Notices = append(r.Notices, slices.Repeat(r.Notices[3:], 100)...)
	if told := Tell(r).Notices; len(told) != 3 || told[0].Text != "“Glass”" || !strings.HasPrefix(told[1].Title, "102 more") {
		t.Errorf("got %+v", told)
	}
}

func TestTheTimelineHasContainers(t *testing.T) {
	r := reporttest.Noticed("P7")
	const want = "Packed into the container “P7”  (2026-05-04 09:30 UTC)\n  - Changed owner\n"
	if text := strings.Join(Tell(r).Lines(), "\n"); !strings.Contains(text, want) || !strings.Contains(text, "Taken out of the container “P7”") {
		t.Errorf("got %s", text)
	}
	r.Trail[1].Events[1].Container = nil
	if text := strings.Join(Tell(r).Lines(), "\n"); !strings.Contains(text, "Its steps were not read") || !strings.Contains(text, "Taken out of a container") {
		t.Errorf("got %s", text)
	}
}
