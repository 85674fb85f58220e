package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(labelCommand) }

func labelCommand(a *app) *cobra.Command {
	var serial, url, png, page string
	command := &cobra.Command{
		Use:     "label ASSET [--serial S] [--png FILE] [--sheet FILE]",
		GroupID: groupGoods,
		Short:   "Print one label again, with its link and QR code",
		Long: `Print the label of one product that is or was in an asset, even if it has been shipped.
For goods that this wallet published, it has the link that it was first printed with.
A label is a secret.`,
		Example: "  spoq label lot-7 --serial T-0042 --png T-0042.png\n  spoq label W-1 --sheet watch.html",
		Args:    arguments("ASSET"),
		RunE: a.withAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) error {
			if err := checkLabelURL(url); err != nil {
				return usageError{err}
			}
			item, first, err := w.Label(ctx, asset, serial)
			if err != nil {
				return err
			}
			text := labelText(cmp.Or(url, first), item.Label)
			if png != "" {
				err = writePNG(png, text)
			}
			if page != "" && err == nil {
				err = writeSheet(page, item.Name, cardOf(sheet.Label{Text: text, Name: item.Name, Serial: item.Serial, GTIN: item.GTIN}))
			}
			if err != nil {
				return err
			}
			a.say("This is the label of %s, serial %s.", quoted(item.Name), item.Serial)
			return a.print(shownItem{item.Serial, item.GTIN, item.Name, item.Batch, text}, text)
		}),
	}
	command.Flags().StringVar(&serial, "serial", "", "the product's serial, if the asset is a batch")
	command.Flags().StringVar(&url, "label-url", "", "the `URL` of a \"spoq serve\" page, in place of the one that it was published with")
	command.Flags().StringVar(&png, "png", "", "also write its QR code to this `file`")
	command.Flags().StringVar(&page, "sheet", "", "also write it to this HTML `file`, to print from a browser")
	return command
}
