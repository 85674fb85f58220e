package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(verifyCommand) }

var verdictStatus = map[origin.Verdict]int{
	origin.Verified: 0, origin.Failed: 1, origin.Flagged: 3, origin.Unknown: 4,
	unreadable: exitUsage, repeated: exitUsage,
}

func verifyCommand(a *app) *cobra.Command {
	var options origin.Options
	var proof, asset string
	var list listFile
	command := &cobra.Command{
		Use:     "verify (LABEL | IMAGE | - | --file LIST | --asset ASSET) [--strict]",
		GroupID: groupChecking,
		Short:   "Check a product's label, or a whole delivery",
		Long: `Check a product's label, and show where the product came from. Give the label's text,
a PNG or JPEG picture of its code, or "-" to paste it without leaving it in the shell's
history. --file and --asset check many products and sum them up.

Exit status: 0 verified, 1 failed, 2 unreadable label, 3 flagged, 4 unknown. For many
products it is the first that occurs of 1, 3, 4 and 2, where a repeated label gives 2.`,
		Example: `  spoq verify photo.jpg
  spoq verify --file delivery.csv
  spoq verify 'spoq:...' --challenge 'blue heron 4711' --owner-proof spoq-owner:...`,
		Args: func(_ *cobra.Command, args []string) error {
			if (len(args) > 0) == (list.path != "" || asset != "") {
				return errors.New("give one of a label, a picture, --file and --asset")
			}
			return nil
		},
	}
	command.RunE = a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
		if list.path != "" || asset != "" {
			return a.verifyMany(ctx, w, list, asset, options)
		}
		label, err := a.readLabel(args)
		if err != nil {
			return err
		}
		if command.Flags().Changed("owner-proof") {
			parsed, err := entries.ParseOwnerProof(codec.Unquote(proof))
			if err != nil {
				return usageError{err}
			}
			options.Proof = &parsed
		}
		report := w.Verify(ctx, label, options)
		a.status = verdictStatus[report.Verdict]
		defer a.adviseOnObject(report, options)
		return a.print(report, verdicttext.Tell(report).Lines()...)
	})
	command.Flags().BoolVar(&options.Strict, "strict", false, "fail a trail in which anyone's entry is unavailable or invalid")
	command.Flags().StringVar(&options.Challenge, "challenge", "", "the `text` that you gave the seller")
	command.Flags().StringVar(&proof, "owner-proof", "", "the seller's `proof`, from its \"spoq prove\"")
	command.Flags().StringVar(&asset, "asset", "", "check each product of this `ASSET` in the wallet")
	list.addFlags(command, "file", labelListUsage)
	command.MarkFlagsMutuallyExclusive("file", "asset", "challenge")
	command.MarkFlagsRequiredTogether("challenge", "owner-proof")
	a.withObject(command, &options)
	return command
}

func (a *app) verifyMany(ctx context.Context, w *wallet.Wallet, list listFile, asset string, options origin.Options) (err error) {
	var parcels []*parcel
	switch {
	case len(options.Checkers) > 0:
		err = badUsage("a physical check is of one object: give its label in place of --file or --asset")
	case asset != "":
		parcels, err = heldParcels(ctx, w, asset)
	default:
		parcels, err = a.readParcels(list)
	}
	if err != nil {
		return err
	}
	return a.verifyDelivery(ctx, w, parcels, options)
}
