package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/devnet"
)

func init() { register(devnetCommand) }

func devnetCommand(a *app) *cobra.Command {
	config := devnet.Config{Warn: a.warn}
	command := &cobra.Command{
		Use:     "devnet --dir DIR [--nodes N]",
		GroupID: groupSetup,
		Short:   "Run a whole network on this machine, to try spoq out",
		Long: `Found a network of validators with a public store, each a process of its own on a
free loopback port, and run it until interrupted. DIR/admin is the administrator's wallet.

It keeps running when a node dies. Run again, it resumes at the same URLs.
All its keys lie in one folder, so it is not for real goods.`,
		Example: "  spoq devnet --dir ./devnet\n  spoq devnet --dir ./small --nodes 1 --json",
		Args:    arguments(),
	}
	upgrade := rulesFlag(command)
	command.RunE = a.run(func(ctx context.Context, _ []string) (err error) {
		latest, err := upgrade(true)
		if config.KeepRules = !latest; err != nil {
			return err
		}
		switch {
		case config.Dir == "":
			return badUsage("--dir is empty: name a folder")
		case !command.Flags().Changed("nodes"):
			config.Nodes = 0
		case config.Nodes < 1 || config.Nodes > devnet.MaxNodes:
			return badUsage("--nodes is from 1 to %d", devnet.MaxNodes)
		}
		if config.Program, err = os.Executable(); err != nil {
			return err
		}
		config.Ready = func(info devnet.Info) error { return printReady(a, info, devnetLines(info)...) }
		err = devnet.Run(ctx, config)
		if _, input := errors.AsType[devnet.InputError](err); input {
			return usageError{err}
		}
		return err
	})
	command.Flags().StringVar(&config.Dir, "dir", "", "the devnet's `folder`, made if need be")
	command.Flags().IntVar(&config.Nodes, "nodes", devnet.DefaultNodes, "the `number` of validators, at the first run")
	require(command, "dir")
	return command
}

func devnetLines(info devnet.Info) []string {
	lines := []string{"The devnet is running. Ctrl-C stops it, and the same command resumes it.", "", "Network  " + info.Network.String(), "Store    " + info.Store}
	join := "  spoq --home buyer init --network " + info.Network.String() + " --store " + info.Store + " --require-proof"
	for _, node := range info.Nodes {
		lines = append(lines, fmt.Sprintf("%-8s %s  (process %d)", node.Name, node.URL, node.PID))
		join += " --ledger " + node.URL
	}
	admin := "  spoq --home " + shellWord(info.Admin)
	return append(lines, "", "In another terminal, become a producer and publish a product:",
		admin+` member request --name "Highland Tea" --role producer -o request.txt`,
		admin+" member admit request.txt",
		admin+" publish --product Tea --serial T1 --out labels",
		"", "Then check its label as a buyer, who trusts nothing but the network's ID:",
		join, "  spoq --home buyer verify --file labels/labels.csv")
}

var plainPath = regexp.MustCompile(`^[\w/.:-]+$`)

// shellWord quotes a path, if need be, for the system's shell.
func shellWord(path string) string {
	switch {
	case plainPath.MatchString(path):
		return path
	case runtime.GOOS == "windows":
		return `"` + path + `"`
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
