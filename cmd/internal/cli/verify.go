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
	unreadable: exitUsage, repeated: exitUsage, extra: exitUsage, missing: exitUsage,
}

func verifyCommand(a *app) *cobra.Command {
	var options origin.Options
	var proof, asset string
	var list listFile
	var proofs proofFlags
	command := &cobra.Command{
		Use:     "verify (LABEL | IMAGE | - | --file LIST | --asset ASSET | --proof FILE --network ID) [--strict]",
		GroupID: groupChecking,
		Short:   "Check a product's label, or a whole delivery",
		Long: `Check a product's label, and show where the product came from. Give the label's text,
a PNG, JPEG or WebP of its code, or "-" to paste it without leaving it in the shell's
history. --file and --asset check many products and sum them up. Together, they check a
list of scans against what the asset should hold, and name what is missing or extra. A
container's code does for --asset, also as a row of the list.

On a network of spoq nodes, --save-proof also writes all that the verdict needs into a
file. Anyone can check that with --proof, with no wallet and no network; add the label to
check that the file is for it. A file older than --max-age gives "unknown".

Exit status: 0 verified, 1 failed, 2 unreadable label, 3 flagged, 4 unknown. For many
products it is the first that occurs of 1, 3, 4 and 2, where a repeated, missing or extra
label gives 2.`,
		Example: `  spoq verify photo.jpg
  spoq verify --file delivery.csv
  spoq verify --file scanned.txt --asset spoq-box:...
  spoq verify photo.jpg --save-proof tea.proof
  spoq verify --proof tea.proof --network ID --max-age 72h
  spoq verify 'spoq:...' --challenge 'blue heron 4711' --owner-proof spoq-owner:...`,
		Args: func(command *cobra.Command, args []string) error {
			if !command.Flags().Changed("proof") && (len(args) > 0) == (list.path != "" || asset != "") {
				return errors.New("give one of a label, a picture, --file and --asset")
			}
			return nil
		},
	}
	online := a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
		if list.path != "" || asset != "" {
			return a.verifyMany(ctx, w, list, asset, options)
		}
		label, err := a.readLabel(args)
		if code, ok := errors.AsType[containerCode](err); ok && options.Challenge == "" && proofs.save == "" {
			a.say("No product was scanned: these are the records of what should be in it. To compare scans with them, use --file.")
			return a.verifyMany(ctx, w, list, string(code), options)
		} else if err != nil {
			return err
		}
		if command.Flags().Changed("owner-proof") {
			parsed, err := entries.ParseOwnerProof(codec.Unquote(proof))
			if err != nil {
				return usageError{err}
			}
			options.Proof = &parsed
		}
		if proofs.save != "" {
			return a.saveProof(ctx, w, label, options, proofs.save)
		}
		report := w.Verify(ctx, label, options)
		return a.printVerdict(verdict{Report: report}, verdicttext.Tell(report), options)
	})
	command.RunE = a.run(func(ctx context.Context, args []string) error {
		if err := proofs.parse(command); err != nil {
			return err
		}
		if proofs.path == "" {
			return online(command, args)
		}
		return a.checkProof(ctx, proofs, args, options)
	})
	command.Flags().BoolVar(&options.Strict, "strict", false, "fail a trail in which anyone's entry is unavailable or invalid")
	command.Flags().StringVar(&options.Challenge, "challenge", "", "the `text` that you gave the seller")
	command.Flags().StringVar(&proof, "owner-proof", "", "the seller's `proof`, from its \"spoq prove\"")
	command.Flags().StringVar(&asset, "asset", "", "check each product of this `ASSET` in the wallet")
	list.addFlags(command, "file", labelListUsage)
	command.MarkFlagsMutuallyExclusive("file", "challenge")
	command.MarkFlagsMutuallyExclusive("asset", "challenge")
	command.MarkFlagsRequiredTogether("challenge", "owner-proof")
	proofs.addFlags(command)
	a.withObject(command, &options)
	return command
}

// A verdict is the JSON of "verify" for one label.
type verdict struct {
	*origin.Report
	ProofFile string `json:"proof_file,omitempty"` // the one that was written
	Caveat    string `json:"caveat,omitempty"`     // about the one that was read
}

func (a *app) printVerdict(v verdict, story *verdicttext.Story, options origin.Options) error {
	a.status = verdictStatus[v.Verdict]
	defer a.adviseOnObject(v.Report, options)
	return a.print(v, story.Lines()...)
}

func (a *app) verifyMany(ctx context.Context, w *wallet.Wallet, list listFile, asset string, options origin.Options) (err error) {
	if len(options.Checkers) > 0 {
		return badUsage("a physical check is of one object: give its label in place of --file or --asset")
	}
	var scans, expected []*scan
	var against []string
	if list.path != "" {
		if scans, against, err = a.readScans(list); err != nil {
			return err
		}
	}
	if asset != "" {
		against = []string{asset}
	}
	for _, name := range against {
		held, err := heldScans(ctx, w, a.asNames(name)[0])
		if expected = append(expected, held...); err != nil {
			return err
		}
	}
	if list.path == "" {
		scans, expected = expected, nil
	}
	return a.verifyDelivery(ctx, w, scans, expected, options)
}
