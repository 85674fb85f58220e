package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/demo"
)

func init() { register(demoCommand) }

func demoCommand(a *app) *cobra.Command {
	var config demo.Config
	command := &cobra.Command{
		Use:     "demo [--dir DIR]",
		GroupID: groupSetup,
		Short:   "Run a whole life cycle on an embedded network",
		Example: "  spoq demo\n  spoq demo --dir ./demo",
		Args:    arguments(),
		RunE: a.run(func(ctx context.Context, _ []string) (err error) {
			keep := config.Dir != ""
			if !keep {
				if config.Dir, err = os.MkdirTemp("", "spoq-demo-"); err != nil {
					return err
				}
				defer os.RemoveAll(config.Dir)
			} else if inside, _ := os.ReadDir(config.Dir); len(inside) > 0 {
				return badUsage("%s is not empty: name a new folder", config.Dir)
			}
			if config.Out = a.stdout; a.json {
				config.Out = a.stderr
			}
			result, err := demo.Run(ctx, config)
			if err != nil {
				return err
			}
			if !keep {
				return a.print(result)
			}
			return a.print(result, "", "The wallets are kept. Try:", "  spoq --home "+result.Buyer+" verify "+result.Label)
		}),
	}
	command.Flags().StringVar(&config.Dir, "dir", "", "a new `folder` in which to keep the network and its wallets")
	return command
}
