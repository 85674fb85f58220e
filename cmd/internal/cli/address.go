package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/qr"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(addressCommand) }

func addressCommand(a *app) *cobra.Command {
	var png, page string
	var n int
	command := &cobra.Command{
		Use:     "address [--png FILE] [--sheet FILE [--count N]]",
		GroupID: groupGoods,
		Short:   "Print a fresh receive code, for one transfer",
		Long: `Print a fresh receive code, which a sender gives to "spoq transfer --to" as text or as
a picture. A code holds no secret. Use each for one transfer, or the ledger links them.`,
		Example: "  spoq address\n  spoq address --png code.png\n  spoq address --sheet codes.html --count 12",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			if n < 1 || n > perSheet || n > 1 && png != "" {
				return badUsage("--count is from 1 to %d, and 1 with --png", perSheet)
			}
			codes, cards := make([]string, n), make([]qr.Card, n)
			for i := range n {
				code, err := w.ReceiveCode(ctx)
				if err != nil {
					return err
				}
				codes[i] = code.String()
				cards[i] = qr.Card{Text: codes[i], Title: "Receive code", Lines: []string{"For one transfer only"}}
			}
			if png != "" {
				if err := writePNG(png, codes[0]); err != nil {
					return err
				}
			}
			if page != "" {
				if err := writeSheet(page, "Receive codes", cards...); err != nil {
					return err
				}
			}
			return a.print(struct {
				Code  string   `json:"code"`
				Codes []string `json:"codes"`
			}{codes[0], codes}, codes...)
		}),
	}
	command.Flags().StringVar(&png, "png", "", "also write its QR code to this `file`")
	command.Flags().StringVar(&page, "sheet", "", "also write the codes to this HTML `file`, to print from a browser")
	command.Flags().IntVar(&n, "count", 1, "how many codes to make")
	return command
}
