package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/qr"
	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(sellCommand) }

const claimNow = "Claim it now: until you do, the seller can take it back"

func sellCommand(a *app) *cobra.Command {
	var list listFile
	var out claimFolder
	command := &cobra.Command{
		Use:     "sell ASSET [--serials FILE] --out DIR",
		GroupID: groupGoods,
		Short:   "Unpack products, and write a claim code for each",
		Long: `Unpack products of a batch, or take a single one, and write DIR/claims.csv. Whoever has a
claim code takes its product with "spoq receive", in a wallet that can be made afterwards. With
--label-url the code is a link to the built page, where a phone takes it with one tap.
Until then, "spoq cancel" takes it back. Running the same command again writes the same codes.`,
		Example: "  spoq sell lot-7 --serials today.txt --out claims --sheet\n  spoq sell T-0042 --out receipt --png",
		Args:    arguments("ASSET"),
	}
	command.RunE = a.withExactAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) (err error) {
		if err := checkLabelURL(out.url); err != nil {
			return usageError{err}
		}
		var serials serialList
		if command.Flags().Changed("serials") {
			if serials, err = a.readSerials(list); err != nil {
				return err
			}
		}
		used, err := out.prepare()
		if err != nil {
			return err
		}
		sell := w.Sell
		if used { // nothing is sold for which there is no room
			sell = w.Sold
		}
		sales, err := sell(ctx, asset, serials.texts)
		if err != nil {
			return serials.withRows(err)
		} else if sales == nil {
			return badUsage("%s has the codes of another sale, or of one that was cancelled: choose another --out", out.list())
		}
		defer a.remind(w)
		if out.url != "" {
			for i := range sales {
				sales[i].Claim = out.url + "#" + sales[i].Claim
			}
		}
		if err := out.write(sales); err != nil {
			return fmt.Errorf("the goods are set aside, but %w; the same command with another --out writes their codes", err)
		}
		what := about(ctx, w, sales[0].Asset)
		if sales[0].Asset != asset {
			s, _ := w.Summarize(ctx, asset) // the sale stands without it
			what = count(len(sales), "product") + " of " + named(s.Holding, -1)
		}
		return a.print(struct {
			assetResult
			Products int    `json:"products"`
			Claims   string `json:"claims"`
		}{assetResult{asset}, len(sales), out.list()},
			"Sold "+what+". The claim codes are in "+out.list()+".",
			"Each gives its product to whoever has it. Tell the buyer: "+claimNow+".")
	})
	list.addFlags(command, "serials", serialListUsage)
	command.Flags().StringVar(&out.dir, "out", "", "the `folder` for the claim codes, which are secrets")
	command.Flags().BoolVar(&out.sheet, "sheet", false, "also write claims.html, receipts with QR codes to print from a browser")
	command.Flags().BoolVar(&out.png, "png", false, "also write each QR code into the folder qr")
	command.Flags().StringVar(&out.url, "label-url", "", "the `URL` of the built buyer's page, which a phone then opens from the code")
	require(command, "out")
	return command
}

// A claimFolder is where "sell" puts claim codes.
type claimFolder struct {
	dir, url   string
	sheet, png bool
}

func (c claimFolder) list() string { return filepath.Join(c.dir, "claims.csv") }

// prepare makes the folder, and reports whether it has codes already.
func (c claimFolder) prepare() (used bool, err error) {
	if err := os.MkdirAll(c.dir, 0o700); err != nil {
		return false, badUsage("--out must be a folder that can be written: %w", err)
	}
	there, err := makeWay(c.list())
	return there != nil, err
}

func (c claimFolder) write(sales []wallet.Sale) error {
	var list bytes.Buffer
	out, cards := sheet.NewWriter(&list), make([]qr.Card, len(sales))
	err := out.Write("serial", "claim")
	for i, sale := range sales {
		err = errors.Join(err, out.Write(sale.Serial, sale.Claim))
		cards[i] = qr.Card{Text: sale.Claim, Title: sale.Name, Lines: []string{"Serial " + sale.Serial, claimNow}}
	}
	if err := errors.Join(err, out.Flush()); err != nil {
		return err
	}
	if err = writeNew(c.list(), list.Bytes()); err == nil && c.png {
		err = os.MkdirAll(filepath.Join(c.dir, "qr"), 0o700)
	}
	for i := 0; err == nil && c.png && i < len(sales); i++ {
		err = writePNG(filepath.Join(c.dir, "qr", pictureName(i+1, sales[i].Serial)), sales[i].Claim)
	}
	for i := 0; err == nil && c.sheet && i < len(cards); i += perSheet {
		err = writeSheet(filepath.Join(c.dir, sheetName("claims", i/perSheet)), "Claim codes", cards[i:min(i+perSheet, len(cards))]...)
	}
	return err
}
