package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(listCommand, showCommand) }

func listCommand(a *app) *cobra.Command {
	var flagged, all bool
	command := &cobra.Command{
		Use:     "list [--flagged] [--all]",
		GroupID: groupGoods,
		Short:   "List what this wallet holds, with recalls and flags",
		Long: `List what this wallet holds, with recalls and flags. A batch is marked recalled if any of
its products is, and "spoq verify --asset ASSET" names them. A recalled part at any depth is
named below its asset, and --flagged lists that asset even if it has been sold. What is
packed is listed below its container.`,
		Example: "  spoq list\n  spoq list --flagged\n  spoq list --all",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			holdings, err := w.ListAll(ctx)
			if err != nil {
				return err
			}
			defer a.remind(w)
			hidden := 0
			holdings = slices.DeleteFunc(holdings, func(h wallet.Holding) bool {
				if flagged && len(h.Flags) == 0 || !all && h.In != (entries.Address{}) && h.State != wallet.Gone && (!flagged || slices.Contains(h.Flags, origin.Stolen)) {
					return true
				}
				shown := all || h.State == wallet.Held && !h.Empty || flagged && (len(h.Parts) > 0 || h.State == wallet.OnItsWay)
				if !shown && (flagged || h.State == wallet.OnItsWay) && !h.Empty {
					hidden++
				}
				return !shown
			})
			var lines []string
			for _, h := range holdings {
				if lines = append(lines, holdingLines(h)...); !all && !flagged {
					lines = append(lines, contentLines(h, 10)...)
				}
			}
			if len(holdings)+hidden == 0 && !flagged {
				a.say("This wallet owns nothing.")
			}
			if hidden > 0 && flagged {
				defer a.say("Flagged, but no longer held: %s. Add --all for those.", count(hidden, "asset"))
			} else if hidden > 0 {
				defer a.say("Sent or sold, and not yet received: %s. Add --all for those.", count(hidden, "asset"))
			}
			return a.print(holdings, lines...)
		}),
	}
	command.Flags().BoolVar(&flagged, "flagged", false, "list only what is recalled, stolen, retired or from a revoked producer, or has such a part")
	command.Flags().BoolVar(&all, "all", false, "also list empty batches and containers, and all that was published, sent or once held")
	return command
}

type shownItem struct {
	Serial string   `json:"serial"`
	GTIN   string   `json:"gtin"`
	Name   string   `json:"name"`
	Batch  []string `json:"batch,omitempty"`
	Label  string   `json:"label,omitempty"`
}

func showCommand(a *app) *cobra.Command {
	var products, labels bool
	command := &cobra.Command{
		Use:     "show ASSET",
		GroupID: groupGoods,
		Short:   "Show an asset's contents and actions",
		Long: `Show an asset's contents and actions. Given the code on a container, it shows what should
be in it, also while the container waits in the inbox.`,
		Example: "  spoq show lot-7\n  spoq show lot-7 --products\n  spoq show spoq-box:...",
		Args:    arguments("ASSET"),
		RunE: a.withAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) error {
			details, err := w.Show(ctx, asset)
			if err != nil {
				return err
			}
			lines := detailLines(details)
			var items []shownItem
			if products || labels {
				lines = append(lines, "Products:")
				err = w.Items(ctx, asset, func(item wallet.Item) error {
					shown := shownItem{Serial: item.Serial, GTIN: item.GTIN, Name: item.Name, Batch: item.Batch}
					if labels {
						shown.Label = item.Label.URI()
					}
					items = append(items, shown)
					lines = append(lines, strings.TrimRight(fmt.Sprintf("  %s  %s  %s  %s", item.Serial, item.Name, strings.Join(item.Batch, "/"), shown.Label), " "))
					return nil
				})
			}
			if err != nil {
				return err
			}
			return a.print(struct {
				wallet.Details
				Items []shownItem `json:"items,omitempty"`
			}{details, items}, lines...)
		}),
	}
	command.Flags().BoolVar(&products, "products", false, "list its products")
	command.Flags().BoolVar(&labels, "labels", false, "list its products with their labels, which are secrets")
	return command
}

func detailLines(d wallet.Details) []string {
	contents := count(d.Products, "product")
	if len(d.Gone) > 0 {
		contents += fmt.Sprintf(", and %d gone", len(d.Gone))
	}
	lines := append(holdingLines(d.Holding), "Address   "+d.Asset.String(), "Producer  "+d.Producer, "Holds     "+contents)
	if d.Code != "" {
		lines[len(lines)-2] = "Code      " + d.Code
		lines = append(lines, contentLines(d.Holding, entries.MaxContents)...)
	}
	for _, n := range d.Notices {
		lines = append(lines, verdicttext.TellNotice(n, "", nil).Lines()...)
	}
	switch {
	case d.State == wallet.Waiting:
		lines = append(lines, "It is not yours until `spoq receive`.")
	case d.State == "":
		lines = []string{"This wallet never held the " + d.Kind + " " + d.Asset.String() + ". These were shared with it."}
	case !d.Owned:
		lines = append(lines, "This wallet no longer owns it.")
	}
	if len(d.Actions) > 0 {
		lines = append(lines, "Actions:")
	}
	for _, action := range d.Actions {
		lines = append(lines, actionLines(action)...)
	}
	return lines
}

func actionLines(action origin.Action) []string {
	const dataWidth = 1000 // --json has all of it
	if action.Withheld {
		return []string{fmt.Sprintf("  %.12s  %s", action.ID, action.Status)}
	}
	line := fmt.Sprintf("  %.12s  %q", action.ID, action.Name)
	if !action.Time.IsZero() {
		line += action.Time.Local().Format("  2006-01-02 15:04")
	}
	if action.Author != "" {
		line += "  signed by " + action.Author
	}
	if len(action.Data) == 0 {
		return []string{line}
	}
	return []string{line, "      " + verdicttext.Clip(strings.Join(strings.Fields(string(action.Data)), " "), dataWidth)}
}
