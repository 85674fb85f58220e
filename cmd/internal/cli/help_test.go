package cli

import (
	"encoding/json"
	"iter"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func freshRoot() *cobra.Command {
	root := newRoot(&app{})
	root.InitDefaultHelpCmd()
	return root
}

func everyCommand(command *cobra.Command) iter.Seq[*cobra.Command] {
	all := []*cobra.Command{command}
	for _, sub := range command.Commands() {
		all = slices.AppendSeq(all, everyCommand(sub))
	}
	return slices.Values(all)
}

var (
	exampleCall = regexp.MustCompile(`\bspoq( +('[^']*'|"[^"]*"|[^\s'"|&<>#)]+))*`)
	exampleWord = regexp.MustCompile(`('[^']*'|"[^"]*"|[^\s'"])+`)
)

// understand parses a call as the program would, and stops short of running it.
func understand(call string) (*cobra.Command, error) {
	command, rest, err := freshRoot().Find(exampleWord.FindAllString(call, -1)[1:])
	if err != nil {
		return nil, err
	}
	if err := command.ParseFlags(rest); err != nil {
		return nil, err
	}
	for _, err := range []error{command.ValidateArgs(command.Flags().Args()), command.ValidateRequiredFlags(), command.ValidateFlagGroups()} {
		if err != nil {
			return nil, err
		}
	}
	return command, nil
}

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	for command := range everyCommand(freshRoot()) {
		path, shown := command.CommandPath(), false
		if command.Short == "" || command.HasParent() && !command.Parent().HasParent() && command.GroupID == "" {
			t.Errorf("%s needs a Short and a GroupID", path)
		}
		for line := range strings.Lines(strings.ReplaceAll(command.Example, "\\\n", " ")) {
			call := exampleCall.FindString(line)
			if !strings.HasPrefix(strings.TrimSpace(call), "spoq ") {
				continue
			}
			called, err := understand(call)
			if err != nil {
				t.Errorf("%s: the example %q is refused: %v", path, call, err)
				continue
			}
			shown = shown || strings.HasPrefix(called.CommandPath()+" ", path+" ")
		}
		if !shown {
			t.Errorf("%s has no example of itself", path)
		}
	}
}

func TestWrongExamplesAreNoticed(t *testing.T) {
	for _, call := range []string{"spoq lists", "spoq list --everything", "spoq list extra", "spoq split lot", "spoq verify x --challenge y"} {
		if _, err := understand(call); err == nil {
			t.Errorf("%q passes", call)
		}
	}
}

func TestEveryCommandAnswersInJSON(t *testing.T) {
	for command := range everyCommand(freshRoot()) {
		for flag, want := range map[string]struct {
			status int
			field  string
		}{"--help": {0, "help"}, "--no-such-flag": {exitUsage, "error"}} {
			args := strings.Fields(command.CommandPath() + " --json " + flag)[1:]
			var stdout, stderr strings.Builder
			var value map[string]string
			status := Main(args, nil, &stdout, &stderr)
			if err := json.Unmarshal([]byte(stdout.String()), &value); err != nil || status != want.status || value[want.field] == "" {
				t.Errorf("%v: status %d, output %q", args, status, stdout.String())
			}
		}
	}
}
