package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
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
		RunE: a.run(func(ctx context.Context, _ []string) error {
			if interval <= 0 {
				return badUsage("--interval is more than zero, such as 30s or 5m")
			}
			warn := hourly(a.warn)
			w, err := a.openWallet(func(o *wallet.Options) { o.Warn = warn })
			if err != nil {
				return err
			}
			defer w.Close()
			for {
				var unwritten error
				err := w.News(ctx, func(n wallet.News) error {
					unwritten = printLine(a, n, newsLine(n))
					return unwritten
				})
				if once || unwritten != nil {
					return err
				}
				if err != nil && ctx.Err() == nil {
					warn("nothing is heard until this passes: " + err.Error())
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

// hourly passes each warning on at most once an hour.
func hourly(warn func(string)) func(string) {
	var mu sync.Mutex
	said := map[string]time.Time{}
	return func(line string) {
		mu.Lock()
		defer mu.Unlock()
		maps.DeleteFunc(said, func(_ string, at time.Time) bool { return time.Since(at) > time.Hour })
		if _, again := said[line]; !again {
			said[line] = time.Now()
			warn(line)
		}
	}
}

func newsLine(n wallet.News) string {
	if n.Kind == wallet.NewParcel {
		return fmt.Sprintf("parcel   %s waits, with %s: run `spoq receive`", n.Parcel, count(n.Assets, "asset"))
	}
	what := fmt.Sprintf("%.12s  %s", n.Asset, named(*n.Holding, -1))
	if n.In != (entries.Address{}) {
		what += fmt.Sprintf(", packed in %.12s,", n.In)
	}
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
		return "recall   " + what + " is recalled" + because(n.Notices)
	}
	return "recall   " + what + " has recalled products" + because(n.Notices)
}

// because returns the latest reason that could be read, or "".
func because(notices []origin.Notice) string {
	for _, n := range slices.Backward(notices) {
		if n.Text != "" {
			return fmt.Sprintf(": %q", verdicttext.Clip(n.Text, 200))
		}
	}
	return ""
}
