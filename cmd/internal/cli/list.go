package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(listCommand, showCommand) }

func holdingLine(h wallet.Holding) string {
	const width = 80 // so that no name pushes the flags out of sight
	line := fmt.Sprintf("%.12s  %-12s  %s", h.Asset, h.Kind, verdicttext.Clip(h.Name, width))
	if h.Serial != "" {
		line += ", serial " + verdicttext.Clip(h.Serial, width)
	}
	if h.BuiltIn {
		line += "  (built in)"
	}
	if len(h.Flags) > 0 {
		line += "  [" + verdicttext.Flags(h.Flags) + "]"
	}
	return line
}

func listCommand(a *app) *cobra.Command {
	var flagged bool
	command := &cobra.Command{
		Use:     "list [--flagged]",
		GroupID: groupGoods,
		Short:   "List what this wallet owns, with recalls and flags",
		Long: `List what this wallet owns, with recalls and flags. A batch is marked recalled if any
of its products is. "spoq verify --asset ASSET" names them, and also finds products
with a recalled part.`,
		Example: "  spoq list\n  spoq list --flagged",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			holdings, err := w.List(ctx)
			if err != nil {
				return err
			}
			if len(holdings) == 0 {
				a.say("This wallet owns nothing.")
			}
			if flagged {
				holdings = slices.DeleteFunc(holdings, func(h wallet.Holding) bool { return len(h.Flags) == 0 })
			}
			lines := make([]string, len(holdings))
			for i, h := range holdings {
				lines[i] = holdingLine(h)
			}
			return a.print(holdings, lines...)
		}),
	}
	command.Flags().BoolVar(&flagged, "flagged", false, "list only what is recalled, stolen, retired or from a revoked producer")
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
		Example: "  spoq show lot-7\n  spoq show lot-7 --products",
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
	lines := []string{holdingLine(d.Holding), "Address   " + d.Asset.String(), "Producer  " + d.Producer, "Holds     " + contents}
	if !d.Owned {
		lines = append(lines, "This wallet no longer owns it.")
	}
	if len(d.Actions) > 0 {
		lines = append(lines, "Actions:")
	}
	for _, action := range d.Actions {
		what := fmt.Sprintf("%q", action.Name)
		if action.Withheld {
			what = string(action.Status)
		}
		lines = append(lines, fmt.Sprintf("  %.12s  %s", action.ID, what))
	}
	return lines
}
