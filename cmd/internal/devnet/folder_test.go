package devnet

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

// A plan as the first release wrote it.
const firstPlan = `{"version":1,"network":"8f07257cd858f2ff24feb02b38f22a38558e1e675cc17855022975a76e41e4c4",` +
	`"store":"127.0.0.1:31424","nodes":[{"api":"127.0.0.1:25007","peer":"127.0.0.1:31118"}],"connected":true}`

func TestPlanIsReadAsItWasWritten(t *testing.T) {
	p, err := parsePlan(strings.NewReader(firstPlan))
	if again, _ := json.Marshal(p); err != nil || string(again) != firstPlan || p.urls()[0] != "http://127.0.0.1:25007" {
		t.Errorf("got %s, %v", again, err)
	}
}

func TestBadPlansAreRefused(t *testing.T) {
	const node = `{"api":"127.0.0.1:25007","peer":"127.0.0.1:31118"}`
	for name, c := range map[string]struct{ from, to, want string }{
		"empty":             {firstPlan, "", "damaged"},
		"cut short":         {"true}", "", "damaged"},
		"without a version": {`"version":1,`, "", "damaged"},
		"newer":             {`"version":1`, `"version":2`, "newer spoq"},
		// Taken for an interrupted founding, its keys would be deleted.
		"without its network": {`"network"`, `"netwerk"`, "damaged"},
		"without nodes":       {node, "", "1 to 16"},
		"with too many":       {node, strings.Repeat(node+",", MaxNodes) + node, "1 to 16"},
		"beyond this machine": {"127.0.0.1:31424", "192.0.2.1:31424", "loopback"},
		"on any port":         {":25007", ":0", "loopback"},
	} {
		if _, err := parsePlan(strings.NewReader(strings.Replace(firstPlan, c.from, c.to, 1))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("a plan %s gives %v, want %q", name, err, c.want)
		}
	}
}

// FuzzPlan holds that a plan which is taken can be saved and read again.
func FuzzPlan(f *testing.F) {
	f.Add(firstPlan)
	f.Add(`{"version":1}`)
	f.Fuzz(func(t *testing.T, text string) {
		p, err := parsePlan(strings.NewReader(text))
		if err != nil {
			return
		}
		saved, _ := json.Marshal(p)
		if again, err := parsePlan(strings.NewReader(string(saved))); err != nil || !reflect.DeepEqual(p, again) {
			t.Errorf("%s is read as %+v, %v", saved, again, err)
		}
	})
}
