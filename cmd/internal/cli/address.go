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
	var standing bool
	command := &cobra.Command{
		Use:     "address [--standing] [--png FILE] [--sheet FILE [--count N]]",
		GroupID: groupGoods,
		Short:   "Print the standing address, or a receive code for one transfer",
		Long: `With --standing, print the address that senders give to "spoq send --to", for any number of
parcels. Those wait in an inbox in the wallet's store. A member's address shows its name,
and must be handed out again after "spoq member rotate".

Without, print a fresh receive code for "spoq transfer --to". Use each for one transfer,
or the ledger links them. Neither holds a secret, and both can be given as a picture.`,
		Example: "  spoq address --standing\n  spoq address\n  spoq address --png code.png\n  spoq address --sheet codes.html --count 12",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			if n < 1 || n > perSheet || n > 1 && (png != "" || standing) {
				return badUsage("--count is from 1 to %d, and 1 with --png or --standing", perSheet)
			}
			cards, err := addressCards(ctx, w, standing, n)
			if err != nil {
				return err
			}
			var codes []string
			for _, card := range cards {
				codes = append(codes, card.Text)
			}
			if png != "" {
				if err := writePNG(png, codes[0]); err != nil {
					return err
				}
			}
			if page != "" {
				if err := writeSheet(page, "Where to send goods", cards...); err != nil {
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
	command.Flags().BoolVar(&standing, "standing", false, "print the address that serves any number of parcels")
	return command
}

func addressCards(ctx context.Context, w *wallet.Wallet, standing bool, n int) (cards []qr.Card, err error) {
	if standing {
		address, err := w.StandingAddress(ctx)
		return []qr.Card{{Text: address, Title: "Standing address", Lines: []string{"For spoq send"}}}, err
	}
	codes, err := w.ReceiveCodes(ctx, n)
	for _, code := range codes {
		cards = append(cards, qr.Card{Text: code.String(), Title: "Receive code", Lines: []string{"For one transfer only"}})
	}
	return cards, err
}
