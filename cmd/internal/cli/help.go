package cli

import (
	"context"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// addHelp gives the root its help and --version. Cobra's own know nothing of
// --json, and answer an unknown topic with success.
func (a *app) addHelp(root *cobra.Command) {
	standard := root.HelpFunc()
	root.SetHelpFunc(func(command *cobra.Command, args []string) {
		var text strings.Builder
		command.SetOut(&text)
		standard(command, args)
		command.SetOut(a.stdout)
		_ = a.printText("help", text.String()) // cobra takes no error from here
	})
	root.SetHelpCommand(&cobra.Command{
		Use:     "help [COMMAND]",
		GroupID: groupSetup,
		Short:   "Explain a command",
		Example: "  spoq help verify\n  spoq help member admit",
		RunE: a.run(func(_ context.Context, args []string) error {
			topic, rest, err := root.Find(args)
			if err != nil || len(rest) > 0 {
				return badUsage("there is no command %q: see `spoq help`", strings.Join(args, " "))
			}
			topic.InitDefaultHelpFlag()
			return topic.Help()
		}),
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) (topics []string, _ cobra.ShellCompDirective) {
			if parent, _, err := root.Find(args); err == nil {
				for _, command := range parent.Commands() {
					if command.IsAvailableCommand() {
						topics = append(topics, command.Name())
					}
				}
			}
			return topics, cobra.ShellCompDirectiveNoFileComp
		},
	})
	asked := root.Flags().Bool("version", false, "print the version")
	root.RunE = a.run(func(context.Context, []string) error {
		if !*asked {
			return root.Help()
		}
		// The go command records the tag or commit of the clone that it builds.
		version := "(devel)"
		if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
			version = info.Main.Version
		}
		return a.print(map[string]string{"version": version, "go": runtime.Version()}, fmt.Sprintf("spoq %s, built with %s", version, runtime.Version()))
	})
}

// printText prints spoq's own text as it is, or with --json as one field.
func (a *app) printText(field, text string) error {
	if a.json {
		return a.printJSON(map[string]string{field: text})
	}
	_, err := io.WriteString(a.stdout, text)
	return err
}
