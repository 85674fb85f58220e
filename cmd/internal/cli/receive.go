package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/purse"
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
The recovery link or file of a product that a browser holds is taken in the same way.

Anyone who knows the address can send to it: --dry-run shows what waits, and --discard
drops a parcel that is not wanted. Its goods stay its sender's. "--discard refused" takes
what passes, and drops all the rest.`,
		Example: "  spoq receive --dry-run\n  spoq receive\n  spoq receive lot-7.parcel\n  spoq receive receipt.jpg",
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
			switch {
			case len(discard) > 0 && len(args) > 0:
				return badUsage("--discard drops parcels from the inbox: give no file or claim code with it")
			case slices.Equal(discard, []string{"refused"}):
				options.DiscardRefused = true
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
			for _, r := range alike(d.Refused) {
				if r.Final || options.DiscardRefused { // nothing is left to do
					a.warn(r.String())
				} else {
					reasons = append(reasons, r.String()+"; try again later, or drop it with --discard "+r.Parcel)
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

// A refusal stands for the assets of one parcel that were refused for one reason.
type refusal struct {
	wallet.Refused
	others int
}

func alike(refused []wallet.Refused) (all []refusal) {
	for _, r := range refused {
		if n := len(all) - 1; n >= 0 && r.Parcel != "claim" && all[n].Parcel == r.Parcel && all[n].Reason == r.Reason {
			all[n].others++
		} else {
			all = append(all, refusal{Refused: r})
		}
	}
	return all
}

func (r refusal) String() string {
	switch {
	case r.Parcel == "claim":
		return fmt.Sprintf("the claim code's product %.12s was not taken: %s", r.Asset, r.Reason)
	case r.others > 0:
		return fmt.Sprintf("the asset %.12s of the parcel %s was not taken, nor were %d more like it: %s", r.Asset, r.Parcel, r.others, r.Reason)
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
	for _, r := range alike(all.Refused) {
		reasons = append(reasons, r.String())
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
	if _, err := os.Stat(argument); err != nil && !purse.IsCode(argument) && len(argument) > longestName {
		return nil, badUsage(`this is neither a file nor a claim code, which starts with "spoq-claim:"`)
	} else if purse.IsCode(argument) || hasPictureName(argument) {
		text, err := codeIn(argument, purse.IsCode)
		if err == nil && !purse.IsCode(text) {
			err = badUsage("the code in %s is no claim code", argument)
		}
		return []byte(text), err
	}
	file, err := readArmored(argument, armor.Parcel)
	if rest, isList := strings.CutPrefix(string(file[:min(len(file), maxPasted)]), "serial,claim\n"); isList {
		if strings.Count(strings.TrimSpace(rest), "\n") > 0 {
			return nil, badUsage("%s is a seller's list of several buyers' claim codes: give one of the codes", argument)
		}
		file = []byte(rest[strings.LastIndex(rest, ",")+1:])
	}
	return bareClaim(file), err
}

// bareClaim returns a file as it is, unless it is the text of a claim code.
func bareClaim(file []byte) []byte {
	if text := savedText(file); purse.IsCode(text) {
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
	if err := w.Discard(ctx, ids...); err != nil {
		return err
	}
	return a.print(map[string][]string{"discarded": ids}, "Dropped "+count(len(ids), "parcel")+": "+strings.Join(ids, ", ")+". The goods stay their senders'.")
}
