package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/wallet"
)

func init() { register(watchCommand) }

func watchCommand(a *app) *cobra.Command {
	var once bool
	var interval time.Duration
	command := &cobra.Command{
		Use:     "watch [--once]",
		GroupID: groupGoods,
		Short:   "Print a line for each new recall, theft, parcel or receipt",
		Long: `Print a line for each recall, theft, parcel or receipt that concerns this wallet, until
interrupted. It looks at goods that are held or have left, and at their parts at any depth.
Each is printed once on this machine, so --once suits a scheduled job. With --json, each
line is one value.`,
		Example: "  spoq watch\n  spoq watch --once --json",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			if interval <= 0 {
				return badUsage("--interval is more than zero, such as 30s or 5m")
			}
			for failure := ""; ; {
				var unwritten error
				err := w.News(ctx, func(n wallet.News) error {
					unwritten = printLine(a, n, newsLine(n))
					return unwritten
				})
				if once || unwritten != nil {
					return err
				}
				if err == nil {
					failure = ""
				} else if ctx.Err() == nil && failure != err.Error() {
					failure = err.Error()
					a.warn("nothing is heard until this passes: " + failure)
				}
				select {
				case <-ctx.Done():
					return nil
				case <-time.After(interval):
				}
			}
		}),
	}
	command.Flags().BoolVar(&once, "once", false, "look once, and end")
	command.Flags().DurationVar(&interval, "interval", 5*time.Second, "the pause between two looks")
	return command
}

func newsLine(n wallet.News) string {
	if n.Kind == wallet.NewParcel {
		return fmt.Sprintf("parcel   %s waits, with %s: run `spoq receive`", n.Parcel, count(n.Assets, "asset"))
	}
	what := fmt.Sprintf("%.12s  %s", n.Asset, named(*n.Holding, -1))
	if where := whereabouts(*n.Holding); where != "" && n.Kind != wallet.NewReceipt {
		what += " (" + where + ")"
	}
	switch {
	case n.Kind == wallet.NewReceipt:
		return "receipt  " + what + " has been received by " + n.To
	case n.Kind == wallet.NewTheft:
		return "theft    " + what + " is marked stolen"
	case len(n.Parts) > 0:
		return "recall   " + what + " has " + partLine(n.Parts[0])
	case n.Serial != "":
		return "recall   " + what + " is recalled"
	}
	return "recall   " + what + " has recalled products"
}
