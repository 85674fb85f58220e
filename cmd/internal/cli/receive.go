package cli

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(receiveCommand) }

func receiveCommand(a *app) *cobra.Command {
	var options wallet.ReceiveOptions
	var discard []string
	command := &cobra.Command{
		Use:     "receive [FILE | CLAIM]... [--dry-run]",
		GroupID: groupGoods,
		Short:   "Check and take parcels or claim codes, or all in the inbox",
		Long: `Check the goods in parcels or claim codes against the ledger, and take them. With no
argument, that is all in the inbox of "spoq address --standing". A claim code is its text,
a file or picture with it, or "-" to paste it without leaving it in the shell's history.

Anyone who knows the address can send to it: --dry-run shows what waits, and --discard
drops a parcel that is not wanted. Its goods stay its sender's.`,
		Example: "  spoq receive --dry-run\n  spoq receive\n  spoq receive lot-7.parcel\n  spoq receive receipt.jpg",
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
			switch {
			case len(discard) > 0 && len(args) > 0:
				return badUsage("--discard drops parcels from the inbox, and takes nothing: give no file or claim code with it")
			case len(discard) > 0:
				return a.discard(ctx, w, discard)
			}
			defer a.remind(w)
			if len(args) > 0 {
				return a.receiveGiven(ctx, w, args, options)
			}
			d, err := w.ReceiveInbox(ctx, options)
			if err != nil && len(d.Received) == 0 {
				return err
			}
			var reasons []string
			if err != nil {
				reasons = append(reasons, err.Error())
			}
			for _, r := range d.Refused {
				if r.Final { // its sender's doing, and nothing is left to do
					a.warn(refusal(r))
				} else {
					reasons = append(reasons, refusal(r)+"; try again later, or drop it with --discard "+r.Parcel)
				}
			}
			if len(d.Received)+len(reasons) == 0 {
				a.say("Nothing waits in the inbox.")
			}
			return a.printDelivery(d, reasons, options)
		}),
	}
	command.Flags().BoolVar(&options.DryRun, "dry-run", false, "check and show the goods, and take none")
	command.Flags().StringArrayVar(&discard, "discard", nil, "drop the parcel with this `ID` from the inbox; may repeat")
	command.MarkFlagsMutuallyExclusive("dry-run", "discard")
	return command
}

func refusal(r wallet.Refused) string {
	if r.Parcel == "claim" {
		return fmt.Sprintf("the claim code's product %.12s was not taken: %s", r.Asset, r.Reason)
	}
	return fmt.Sprintf("the asset %.12s of the parcel %s was not taken: %s", r.Asset, r.Parcel, r.Reason)
}

func (a *app) receiveGiven(ctx context.Context, w *wallet.Wallet, args []string, options wallet.ReceiveOptions) (err error) {
	offers := make([][]byte, len(args))
	for i, argument := range args {
		if offers[i], err = a.readOffer(argument); err != nil {
			return err
		}
	}
	all := wallet.Delivery{Received: []wallet.Receipt{}, Refused: []wallet.Refused{}}
	var reasons []string
	for i, offer := range offers {
		d, err := w.Receive(ctx, offer, options)
		if err != nil && len(args) == 1 {
			return err
		} else if err != nil {
			reasons = append(reasons, fmt.Sprintf("argument %d: %v", i+1, err))
		}
		all.Received, all.Refused = append(all.Received, d.Received...), append(all.Refused, d.Refused...)
	}
	for _, r := range all.Refused {
		reasons = append(reasons, refusal(r))
	}
	return a.printDelivery(all, reasons, options)
}

// readOffer returns the parcel or the claim code that an argument is or names. A
// claim code is a secret, so no error quotes an argument that may be one.
func (a *app) readOffer(argument string) ([]byte, error) {
	const longestName = 128
	if argument == "-" {
		if a.interactive() {
			a.say("Paste the claim code, then press Enter and Ctrl-D.")
		}
		pasted, err := io.ReadAll(io.LimitReader(a.stdin, int64(armor.Parcel.MaxFile)+1))
		return bareClaim(pasted), err
	}
	if _, err := os.Stat(argument); err != nil && !parcel.IsClaim(argument) && len(argument) > longestName {
		return nil, badUsage(`this is neither a file nor a claim code, which starts with "spoq-claim:"`)
	} else if parcel.IsClaim(argument) || hasPictureName(argument) {
		text, err := codeIn(argument, parcel.IsClaim)
		if err == nil && !parcel.IsClaim(text) {
			err = badUsage("the code in %s is no claim code", argument)
		}
		return []byte(text), err
	}
	file, err := readArmored(argument, armor.Parcel)
	return bareClaim(file), err
}

// bareClaim returns a file as it is, unless it is the text of a claim code.
func bareClaim(file []byte) []byte {
	if text := savedText(file); parcel.IsClaim(text) {
		return []byte(text)
	}
	return file
}

func (a *app) printDelivery(d wallet.Delivery, reasons []string, options wallet.ReceiveOptions) error {
	var lines []string
	products := 0
	for _, r := range d.Received {
		a.warnOfReceipt(r)
		line := fmt.Sprintf("Received %s, as %v.", named(r.Holding, r.Products), r.Asset)
		if options.DryRun {
			line = fmt.Sprintf("The parcel %s has %s.", r.Parcel, named(r.Holding, r.Products))
		}
		if options.DryRun && r.Parcel == "claim" {
			line = "The claim code is for " + named(r.Holding, r.Products) + "."
		}
		lines, products = append(lines, line), products+r.Products
	}
	if len(lines) > 1 {
		lines = append(lines, fmt.Sprintf("That is %s with %s.", count(len(d.Received), "asset"), count(products, "product")))
	}
	if options.DryRun && len(lines) > 0 {
		lines = append(lines, "Nothing was taken.")
	}
	return a.print(struct {
		wallet.Delivery
		DryRun bool `json:"dry_run,omitempty"`
		partial
	}{d, options.DryRun, a.partly(reasons)}, lines...)
}

func (a *app) discard(ctx context.Context, w *wallet.Wallet, ids []string) error {
	var lines, reasons []string
	dropped := []string{}
	for _, id := range ids {
		if err := w.Discard(ctx, id); err != nil && len(ids) == 1 {
			return err
		} else if err != nil {
			reasons = append(reasons, err.Error())
			continue
		}
		dropped, lines = append(dropped, id), append(lines, "Dropped the parcel "+id+". Its goods stay its sender's.")
	}
	return a.print(struct {
		Discarded []string `json:"discarded"`
		partial
	}{dropped, a.partly(reasons)}, lines...)
}
