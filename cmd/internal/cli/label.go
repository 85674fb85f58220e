package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/qr"
	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(labelCommand) }

func labelCommand(a *app) *cobra.Command {
	var serial, url, png, page string
	var size qr.Size
	command := &cobra.Command{
		Use:     "label ASSET [--serial S] [--png FILE] [--sheet FILE [--label-size WxH]]",
		GroupID: groupGoods,
		Short:   "Print one label again, with its link and QR code",
		Long: `Print the label of one product that is or was in an asset, even if it has been shipped.
For goods that this wallet published, it has the link that it was first printed with.
A label is a secret.
For a container, it prints the code that "spoq show" and "spoq verify" take. That is no secret.`,
		Example: "  spoq label lot-7 --serial T-0042 --png T-0042.png\n  spoq label W-1 --sheet watch.html --label-size 62x29",
		Args:    arguments("ASSET"),
		RunE: a.withAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) error {
			if err := checkLabelURL(url); err != nil {
				return usageError{err}
			}
			if size != (qr.Size{}) && page == "" {
				return badUsage("--label-size needs --sheet, the file to print from")
			}
			if container, err := w.Summarize(ctx, asset); err == nil && container.Code != "" && serial == "" {
				return a.printContainerCode(container.Holding, png, page, size)
			}
			item, first, err := w.Label(ctx, asset, serial)
			if err != nil {
				return err
			}
			text := labelText(cmp.Or(url, first), item.Label)
			if err = checkLabelSize(size, text); png != "" && err == nil {
				err = writePNG(png, text)
			}
			if page != "" && err == nil {
				var goods wallet.Summary
				if goods, err = w.Summarize(ctx, asset); err == nil {
					card := cardOf(sheet.Label{Text: text, Name: item.Name, Serial: item.Serial, GTIN: item.GTIN}, goods.Producer)
					err = writeSizedSheet(page, item.Name, size, []qr.Card{card})
				}
			}
			if err != nil {
				return err
			}
			a.say("This is the label of %s, serial %s.", quoted(item.Name), item.Serial)
			return a.print(shownItem{item.Serial, item.GTIN, item.Name, item.Batch, text}, text)
		}),
	}
	command.Flags().StringVar(&serial, "serial", "", "the product's serial, if the asset is a batch")
	command.Flags().StringVar(&url, "label-url", "", "the `URL` of the buyer's page, in place of the one that it was published with")
	command.Flags().StringVar(&png, "png", "", "also write its QR code to this `file`")
	command.Flags().StringVar(&page, "sheet", "", "also write it to this HTML `file`, to print from a browser")
	command.Flags().Var(&size, "label-size", "make that file for a label printer with labels of this size in mm, such as 62x29")
	return command
}

func (a *app) printContainerCode(h wallet.Holding, png, page string, size qr.Size) error {
	err := checkLabelSize(size, h.Code)
	if png != "" && err == nil {
		err = writePNG(png, h.Code)
	}
	if page != "" && err == nil {
		err = writeSizedSheet(page, h.Name, size, []qr.Card{{Text: h.Code, Title: h.Name, Note: "Scan with spoq to see its contents."}})
	}
	if err != nil {
		return err
	}
	a.say("This is the code of %s.", named(h, -1))
	return a.print(map[string]string{"name": h.Name, "code": h.Code}, h.Code)
}
