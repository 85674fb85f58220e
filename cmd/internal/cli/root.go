// Package cli is the spoq command. Each file holds the commands of one subject
// and registers them.
package cli

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/internal/system/leash"
)

// The groups of commands in the help.
const (
	groupGoods      = "goods"
	groupChecking   = "checking"
	groupConsortium = "consortium"
	groupSetup      = "setup"
)

var registered []func(*app) *cobra.Command

// register adds top-level commands. Call it from an init function.
func register(commands ...func(*app) *cobra.Command) { registered = append(registered, commands...) }

func newRoot(a *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "spoq",
		Short: "Check where a product came from and whether it is real",
		Long: `Check where a product came from and whether it is real, on a ledger that shows
nobody who made it or who owns it.

ASSET is a name in this wallet, a product's serial, an address or the start of one.
A step that cannot be undone takes no name that two assets have had, and 6 or more digits.
Exit status: 0 success, 1 refused, 2 wrong call or unreadable input. "verify" has its own.`,
		Example:       "  spoq demo\n  spoq verify photo.jpg\n  spoq help publish",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().StringVar(&a.home, "home", "", "the wallet's `folder` (default $SPOQ_HOME, else spoq in your configuration folder)")
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print one JSON value on standard output")
	root.AddGroup(
		&cobra.Group{ID: groupGoods, Title: "Making and moving goods:"},
		&cobra.Group{ID: groupChecking, Title: "Checking:"},
		&cobra.Group{ID: groupConsortium, Title: "The consortium:"},
		&cobra.Group{ID: groupSetup, Title: "Setting up:"},
	)
	for _, command := range registered {
		root.AddCommand(command(a))
	}
	a.addHelp(root)
	a.completeAssets(root)
	refuseDoubleFlags(root)
	return root
}

// Main runs the command with these arguments and returns its exit status.
func Main(args []string, stdin *os.File, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	root := newRoot(a)
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(leash.Context(ctx, stdin))
	return a.finish(command, args, err)
}
