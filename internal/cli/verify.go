package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/story"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(verifyCommand) }

var verdictStatus = map[origin.Verdict]int{origin.Verified: 0, origin.Failed: 1, origin.Flagged: 3, origin.Unknown: 4}

func verifyCommand(a *app) *cobra.Command {
	var options origin.Options
	var proof string
	command := &cobra.Command{
		Use:     "verify LABEL [--strict]",
		GroupID: groupChecking,
		Short:   "Check a product's label",
		Long: `Check a product's label, and show where the product came from.

Exit status: 0 verified, 1 failed, 2 unreadable label, 3 flagged, 4 unknown.`,
		Example: "  spoq verify spoq:...\n  spoq verify spoq:... --challenge 'blue heron 4711' --owner-proof spoq-owner:...",
		Args:    arguments("LABEL"),
	}
	command.RunE = a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
		label, err := entries.ParseLabel(args[0])
		if err != nil {
			return usageError{err}
		}
		if command.Flags().Changed("owner-proof") {
			parsed, err := entries.ParseOwnerProof(proof)
			if err != nil {
				return usageError{err}
			}
			options.Proof = &parsed
		}
		report := w.Verify(ctx, label, options)
		a.status = verdictStatus[report.Verdict]
		defer a.adviseOnObject(report, options)
		return a.print(report, story.Tell(report).Lines()...)
	})
	command.Flags().BoolVar(&options.Strict, "strict", false, "fail a trail in which anyone's entry is unavailable or invalid")
	command.Flags().StringVar(&options.Challenge, "challenge", "", "the `text` that you gave the seller")
	command.Flags().StringVar(&proof, "owner-proof", "", "the seller's `proof`, from its \"spoq prove\"")
	command.MarkFlagsRequiredTogether("challenge", "owner-proof")
	a.withObject(command, &options)
	return command
}
