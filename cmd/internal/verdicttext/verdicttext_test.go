package verdicttext

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/reporttest"
	"github.com/spoqchain/spoq/origin"
)

func TestHeadlines(t *testing.T) {
	stopped := reporttest.Stopped
	recalledCopy := reporttest.Flagged()
	recalledCopy.Verdict, recalledCopy.Stopped = origin.Failed, &origin.Stop{Step: origin.StepPhysical}
	proved := reporttest.Verified()
	proved.Ownership, proved.Product.BuiltIn = origin.CheckPassed, true
	for _, c := range []struct {
		report           *origin.Report
		headline, advice string
	}{
		{reporttest.Verified(), "The record is genuine", "neither recalled"},
		{proved, "The record is genuine", "present owner. It is recorded as built into"},
		{reporttest.Flagged(), "Recalled", "Do not use or sell it. Its owner has reported"},
		{recalledCopy, "This is not the recorded object", "has recalled"},
		{stopped(origin.Failed, origin.StepBatch, ""), "Do not trust this label", "counterfeit"},
		{stopped(origin.Failed, origin.StepOwnership, ""), "The seller's proof is wrong", "owns"},
		{stopped(origin.Failed, origin.StepHistory, ""), "The history has a gap", "later entry"},
		{stopped(origin.Unknown, origin.StepLedger, ""), "Could not be checked", "ledger"},
		{stopped(origin.Unknown, origin.StepProduct, ""), "Could not be checked", "producer's records"},
		{stopped(origin.Unknown, origin.StepPhysical, ""), "Could not be checked", "did not finish"},
	} {
		if s := Tell(c.report); s.Headline != c.headline || !strings.Contains(strings.Join(s.Advice, " "), c.advice) {
			t.Errorf("got %q, %q; want %q, %q", s.Headline, s.Advice, c.headline, c.advice)
		}
	}
}

func TestOnlyACloneResistantCheckVouchesForTheObject(t *testing.T) {
	for _, c := range []struct {
		physical origin.Outcome
		print    *origin.Fingerprint
		want     string
	}{
		{origin.NotChecked, nil, "the object was not"},
		{origin.NotChecked, &origin.Fingerprint{Needs: "a reader"}, "another object. To check the object you need a reader."},
		{origin.CheckPassed, &origin.Fingerprint{}, "another object. Its markings match"},
		{origin.CheckPassed, &origin.Fingerprint{ResistsCloning: true}, "a copy would fail"},
		{origin.CheckFailed, &origin.Fingerprint{ResistsCloning: true}, "does not match"},
	} {
		r := reporttest.Verified()
		r.Physical, r.Fingerprint = c.physical, c.print
		if got := Tell(r).Object; !strings.Contains(got, c.want) {
			t.Errorf("%s, %+v: got %q", c.physical, c.print, got)
		}
	}
}

func TestTimeline(t *testing.T) {
	r := reporttest.Flagged()
	r.Trail[1].Events = slices.Insert(r.Trail[1].Events, 0, origin.Event{Kind: "transfer"})
	action := []origin.Event{{Kind: "action"}}
	r.Trail = append(r.Trail,
		origin.Link{Kind: "sub-batch", Content: origin.Content{Status: origin.Invalid}, Omitted: 5, Events: action},
		origin.Link{Kind: "product", Events: action})
	r.Actions = append(r.Actions, origin.Action{Content: origin.Content{Status: origin.Invalid}}, origin.Action{Content: origin.Content{Status: origin.Unavailable}})
	var got []string
	for _, s := range Tell(r).Steps {
		got = append(got, fmt.Sprint(s.Title, " ", s.Times, s.Facts))
	}
	want := []string{
		"Made by Highland Tea 1 []", "“Inspecting” 1 [{moisture 4.2} {result passed}]", "Changed owner 1 []", "Private entry 1 []",
		"Moved into the batch “Order 17” 1 []", "Changed owner 2 []", "Reported stolen 1 []", "Moved into a smaller batch 1 []",
		"5 steps were not read 1 []", "Invalid entry 1 []", "Taken out of its batch 1 []", "Unavailable entry 1 []", "Recalled 1 []",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAFormerHolderCannotBuryTheEnd(t *testing.T) {
	r := reporttest.Flagged()
	for range 5000 {
		r.Trail[0].Events = append(r.Trail[0].Events, origin.Event{Kind: "stolen"}, origin.Event{Kind: "cleared"})
	}
	data := `{"a":"` + strings.Repeat("é", 9000) + `"`
	for i := range 100 {
		data += fmt.Sprintf(`,"k%d":1`, i)
	}
	r.Actions[0].Data = []byte(data + "}")
	steps := Tell(r).Steps
	if len(steps) != maxSteps+1 || steps[maxSteps].Title != "Recalled" || steps[maxSteps/2].Title != "9808 more steps" {
		t.Errorf("%d steps, with %q in the middle", len(steps), steps[maxSteps/2].Title)
	}
	if facts := steps[1].Facts; len(facts) != maxFacts+1 || facts[0].Value != strings.Repeat("é", maxValue)+"…" {
		t.Errorf("got %.300q", facts)
	}
}

func TestTextStaysText(t *testing.T) {
	const text = "a\x1b[2J\u009b\r\n\u2028\u202e\xff"
	for _, data := range []string{`{"\u001b":"\u202e"}`, "[\r\n\"\u202e\"]"} {
		r := reporttest.Worded(text, []byte(data))
		r.Reason, r.Stopped = text, &origin.Stop{}
		if all := fmt.Sprint(*Tell(r)); strings.ContainsAny(all, "\x1b\u009b\r\n\u2028\u202e") {
			t.Errorf("got %q", all)
		}
	}
	const honest = "Müsli 茶 چای 👨\u200d🎨"
	if got := Text(honest + "\u200f"); got != honest {
		t.Errorf("got %q", got)
	}
}

func TestAMissingRecordNeverReadsAsAnOutage(t *testing.T) {
	for _, c := range []struct {
		step             origin.Step
		lack             origin.Lack
		headline, advice string
		retry            bool
	}{
		{origin.StepProduct, origin.Absent, "No record of this label", "made-up label", false},
		{origin.StepProduct, origin.Unlisted, "Could not be checked", "made-up label", false},
		{origin.StepParts, origin.Absent, "The record is incomplete", "ask the producer", false},
		{origin.StepProduct, origin.Mixed, "Could not be checked", "names a dead store", true},
		{origin.StepProduct, origin.Unreachable, "Could not be checked", "Try again later", true},
	} {
		r := reporttest.Stopped(origin.Unknown, c.step, "")
		r.Stopped.Store = c.lack
		s := Tell(r)
		if s.Headline != c.headline || !strings.Contains(s.Advice[0], c.advice) || s.Retry != c.retry || !s.Retry && strings.Contains(s.Advice[0], "again") {
			t.Errorf("%s: got %+v", c.lack, s)
		}
		r.Flags = []origin.Flag{origin.Recalled}
		if lines := Tell(r).Lines(); lines[0] != "UNKNOWN: Recalled" || !strings.Contains(lines[1], "Do not use") || lines[2] != s.Advice[0] {
			t.Errorf("%s, recalled: got %q", c.lack, lines)
		}
	}
}

func TestTheTextSaysWhetherTheLedgerWasProvedOrTrusted(t *testing.T) {
	proved, trusted := reporttest.Verified(), reporttest.Verified()
	proved.Proven, trusted.Trusted = &origin.Proven{Height: 7, Time: time.Unix(90, 0)}, true
	for want, r := range map[string]*origin.Report{"at 1970-01-01 00:01:30 UTC (height 7)": proved, "was trusted": trusted} {
		if text := strings.Join(Tell(r).Lines(), "\n"); !strings.Contains(text, want) {
			t.Errorf("got %s", text)
		}
	}
	if got := Tell(reporttest.Stopped(origin.Unknown, origin.StepLedger, "")).Basis; got != "" {
		t.Errorf("a ledger that was not read: %q", got)
	}
}
