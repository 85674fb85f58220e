package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(recallCommand, correctCommand) }

func recallCommand(a *app) *cobra.Command {
	var list listFile
	var reason, contact string
	command := &cobra.Command{
		Use:     "recall ASSET [--serials FILE] [--reason TEXT [--contact TEXT]]",
		GroupID: groupGoods,
		Short:   "Recall goods that this wallet published, whoever holds them",
		Long: `Recall all or some of the goods that this wallet published, whoever holds them. It cannot
be undone. For a sub-batch, that includes what has since been split off, unpacked or packed.
Those products' labels show the reason first, with its date. It can also be given, or added
to, later. A recall never waits for the store: if that is down, the reason shows as missing
until the same command is run again.`,
		Example: "  spoq recall lot-7\n  spoq recall lot-7 --serials faulty.txt --reason 'Glass in some tins' --contact '0800 555 0100'",
		Args:    arguments("ASSET"),
	}
	command.RunE = a.withExactAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) (err error) {
		var serials serialList
		what := "all of its products"
		if command.Flags().Changed("serials") {
			if serials, err = a.readSerials(list); err != nil {
				return err
			}
			what = count(len(serials.texts), "product")
		}
		switch {
		case command.Flags().Changed("reason"):
			err = w.RecallBecause(ctx, asset, serials.texts, reason, contact)
		case contact != "":
			err = badUsage("--contact goes with --reason")
		case command.Flags().Changed("serials"):
			err = w.RecallSerials(ctx, asset, serials.texts)
		default:
			err = w.Recall(ctx, asset)
		}
		if err != nil {
			return serials.withRows(err)
		}
		lines := []string{"Recalled " + what + "."}
		if s, err := w.Summarize(ctx, asset); err == nil {
			if s.Left > 0 { // the recall reaches those too
				s.Products = -1
			}
			lines = append(lines, "That is in "+named(s.Holding, s.Products)+", whoever holds the goods now.")
		}
		return a.print(assetResult{asset}, lines...)
	})
	list.addFlags(command, "serials", serialListUsage)
	command.Flags().StringVar(&reason, "reason", "", "the `text` that tells buyers why, and what to do")
	command.Flags().StringVar(&contact, "contact", "", "`whom` buyers can ask")
	return command
}

func correctCommand(a *app) *cobra.Command {
	var list listFile
	var named, set []string
	var all bool
	command := &cobra.Command{
		Use:     "correct ASSET --serial S --set FIELD=VALUE...",
		GroupID: groupGoods,
		Short:   "Correct the name or data of products that this wallet published",
		Long: `Correct the name or data of products that this wallet published, whoever holds them. FIELD
is "name" or a field of the product's data. Every verdict then shows the correction beside
the original, for good. A serial, GTIN, fingerprint or part cannot be corrected.
A single product needs no serial.`,
		Example: "  spoq correct lot-7 --serial T-0042 --set name='First flush, 100 g'\n  spoq correct lot-7 --all --set 'Best before=2028-03'",
		Args:    arguments("ASSET"),
		RunE: a.withExactAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) error {
			fields, err := parseFields(set)
			if err != nil {
				return err
			}
			goods, err := w.Summarize(ctx, asset)
			if err != nil {
				return err
			}
			var serials serialList
			switch {
			case list.path != "":
				serials, err = a.readSerials(list)
			case len(named) > 0:
				serials.texts = a.asNames(named...)
			case !all && goods.Kind != entries.RootProduct.String() && goods.Code == "":
				err = badUsage("%s is a batch: name its products with --serial or --serials, or give --all", quoted(goods.Name))
			}
			if err != nil {
				return err
			}
			if err := w.Correct(ctx, asset, serials.texts, fields); err != nil {
				return serials.withRows(err)
			}
			what := "all of its products"
			if serials.texts != nil {
				what = count(len(serials.texts), "product")
			}
			return a.print(struct {
				assetResult
				Fields map[string]string `json:"fields"`
			}{assetResult{asset}, fields}, "Corrected "+count(len(fields), "field")+" of "+what+".", "That is in "+about(ctx, w, asset)+". Verdicts show it beside the original.")
		}),
	}
	command.Flags().StringArrayVar(&named, "serial", nil, "a product's `serial`, label or GS1 scan; may repeat")
	command.Flags().BoolVar(&all, "all", false, "correct every product that is or was in the asset")
	command.Flags().StringArrayVar(&set, "set", nil, "`FIELD=VALUE`, the right value of a field; may repeat")
	list.addFlags(command, "serials", serialListUsage)
	command.MarkFlagsMutuallyExclusive("serial", "serials", "all")
	require(command, "set")
	return command
}

func parseFields(pairs []string) (map[string]string, error) {
	fields := map[string]string{}
	for _, pair := range pairs {
		field, value, ok := strings.Cut(pair, "=")
		if field = strings.TrimSpace(field); strings.EqualFold(field, "name") {
			field = "name"
		}
		if role, fixed := sheet.Identifies(field); fixed {
			return nil, badUsage("a product's %s cannot be corrected: only its name and data can", role)
		}
		if _, again := fields[field]; again {
			return nil, badUsage("--set names the field %s twice", quoted(field))
		} else if !ok || field == "" {
			return nil, badUsage("--set takes FIELD=VALUE, as in --set 'name=First flush'")
		}
		fields[field] = value
	}
	return fields, nil
}
