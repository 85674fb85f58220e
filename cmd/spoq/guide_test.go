package main

import (
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/reporttest"
)

var (
	// A block that is not a console's is the file that the text before it names.
	guideBlock = regexp.MustCompile("(?s)(?:`([^`\n]+)`:\n\n)?```(\\w+)\n(.*?)```")
	exitNote   = regexp.MustCompile(`# exit (\d)$`)
)

// TestGuide types the commands of docs/guide.md into one folder. Each must end
// with status 0 or the one noted, and print the lines shown, in their order.
// "serve" gets a free port, and must confirm the first label instead.
func TestGuide(t *testing.T) {
	guide, err := os.ReadFile("../../docs/guide.md")
	if err != nil {
		t.Fatal(err)
	}
	d, typed := desk{t, t.TempDir()}, 0
	for _, block := range guideBlock.FindAllStringSubmatch(string(guide), -1) {
		if name, kind := block[1], block[2]; kind != "console" {
			d.write(name, []byte(block[3]))
			continue
		}
		for _, step := range strings.Split("\n"+strings.TrimSuffix(block[3], "\n"), "\n$ ")[1:] {
			lines := strings.Split(step, "\n")
			d.follow(lines[0], lines[1:])
			typed++
		}
	}
	if shown := strings.Count(string(guide), "\n$ "); typed != shown || typed == 0 {
		t.Errorf("typed %d of %d commands", typed, shown)
	}
	t.Run("the exports pass GS1's schema", func(t *testing.T) {
		validate, d := reporttest.EPCISSchema(t), desk{t, d.dir}
		for _, call := range []string{"cat north.jsonld", "spoq --home trader export --file labels/labels.csv"} {
			if err := validate([]byte(d.run(call))); err != nil {
				t.Errorf("%s: %v", call, err)
			}
		}
	})
}

func (d desk) follow(call string, shown []string) {
	if strings.Contains(call, " serve") {
		if page := d.ask(http.DefaultClient, d.serve(call), d.labels("labels")[0]); !strings.Contains(page, "The record is genuine") {
			d.Fatalf("$ %s\n%s", call, page)
		}
		return
	}
	want := 0
	if note := exitNote.FindStringSubmatch(call); note != nil {
		want, _ = strconv.Atoi(note[1])
	}
	cmd := d.command(call)
	out, _ := cmd.CombinedOutput()
	if status := cmd.ProcessState.ExitCode(); status != want {
		d.Fatalf("$ %s\n%sexit status %d, want %d", call, out, status, want)
	}
	rest := out
	for _, line := range shown {
		at := regexp.MustCompile("(?m)^" + strings.ReplaceAll(regexp.QuoteMeta(line), "…", ".+") + "$").FindIndex(rest)
		if at == nil {
			d.Fatalf("$ %s\n%sthe guide shows %q", call, out, line)
		}
		rest = rest[at[1]:]
	}
}
