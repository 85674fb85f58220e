package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/wallet"
)

// An app is one run of the command.
type app struct {
	stdin          *os.File
	stdout, stderr io.Writer
	home           string
	json           bool
	force          bool // see [wallet.Options.Force]

	started bool // the command line was understood
	status  int  // the exit status of a command that gives no error
}

// The exit statuses.
const (
	exitRefused = 1
	exitUsage   = 2
)

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// badUsage is an error for a wrong call or unreadable input.
func badUsage(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// run makes a command's RunE.
func (a *app) run(do func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		a.started = true
		return do(command.Context(), args)
	}
}

// finish reports a command's error in one line, or in one for each bad row of a list, and returns the exit status.
func (a *app) finish(command *cobra.Command, args []string, err error) int {
	if err == nil {
		return a.status
	}
	message, status := redact(err.Error(), args), exitRefused
	if _, usage := errors.AsType[usageError](err); usage || errors.Is(err, wallet.ErrInput) || !a.started {
		status = exitUsage
	}
	if !a.started {
		message = fmt.Sprintf("%s: see `%s --help`", strings.Join(strings.Fields(message), " "), command.CommandPath())
		a.json = slices.Contains(args, "--json") // parsing may have stopped before it
	}
	lines := []string{message}
	if _, rows := errors.AsType[*sheet.Problems](err); rows {
		lines = strings.Split(message, "\n")
	}
	for _, line := range lines {
		fmt.Fprintln(a.stderr, "spoq:", verdicttext.Text(line))
	}
	if a.json {
		_ = a.printJSON(map[string]string{"error": message}) // the status tells as much
	}
	return status
}

var (
	secretCode = regexp.MustCompile(`(?i)(spoq(?:-claim)?:)[a-z2-7]{20,}`)
	manyWords  = regexp.MustCompile(`^\s*(?:\pL{3,8}\s+){23}\pL{3,8}\s*$`)
)

// redact drops from a message the secrets that were given where none belongs.
func redact(message string, args []string) string {
	for _, argument := range args {
		if flag, value, ok := strings.Cut(argument, "="); ok && strings.HasPrefix(flag, "--") && labelscan.Find(flag) == nil {
			argument = value
		}
		if manyWords.MatchString(argument) {
			message = strings.NewReplacer(argument, "[phrase]", strconv.Quote(argument), "[phrase]").Replace(message)
		} else if labelscan.Find(argument) != nil && !secretCode.MatchString(argument) { // in another keyboard layout, say
			message = strings.NewReplacer(strconv.Quote(argument), "[a label]", argument, "[a label]").Replace(message)
		}
	}
	return secretCode.ReplaceAllString(message, "${1}…")
}

// print writes a command's result: the value with --json, else the lines.
func (a *app) print(value any, lines ...string) error {
	if a.json {
		return a.printJSON(value)
	}
	for _, line := range lines {
		if _, err := fmt.Fprintln(a.stdout, verdicttext.Text(line)); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) printJSON(value any) error {
	encoder := json.NewEncoder(verdicttext.JSON(a.stdout))
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// say writes a message to standard error.
func (a *app) say(format string, args ...any) {
	fmt.Fprintln(a.stderr, verdicttext.Text(fmt.Sprintf(format, args...)))
}

func (a *app) warn(line string) { a.say("warning: %s", line) }

// group returns a command that only holds others.
func group(command *cobra.Command, subcommands ...*cobra.Command) *cobra.Command {
	command.Args = cobra.NoArgs
	command.RunE = func(*cobra.Command, []string) error { return errors.New("a subcommand is missing") }
	command.AddCommand(subcommands...)
	return command
}

// arguments requires exactly the named arguments.
func arguments(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("%s is missing", names[len(args)])
		case len(args) > len(names):
			return errors.New("there are too many arguments (put quotes around one with spaces)")
		}
		return nil
	}
}

// require marks flags that a command cannot do without.
func require(command *cobra.Command, flags ...string) {
	for _, flag := range flags {
		if err := command.MarkFlagRequired(flag); err != nil {
			panic(err)
		}
	}
}

// count returns n and the noun, in the plural unless n is 1.
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
