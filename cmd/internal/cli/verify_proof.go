package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/prooffile"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// proofFlags are those of "verify" that concern proof files.
type proofFlags struct {
	save, path          string
	network, checkpoint string
	maxAge              time.Duration
}

// addFlags needs the command's other flags to be there.
func (f *proofFlags) addFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.save, "save-proof", "", "also write a proof `file`, which is as secret as the label")
	flags.StringVar(&f.path, "proof", "", "check this proof `file`, with no wallet and no network")
	flags.StringVar(&f.network, "network", "", "with --proof: the `ID` of the network that you trust")
	flags.DurationVar(&f.maxAge, "max-age", chain.DefaultMaxAge, "with --proof: accept a file of up to this `age`, such as 72h")
	flags.StringVar(&f.checkpoint, "checkpoint", "", "with --proof: refuse a file from before this `checkpoint`")
	command.MarkFlagsMutuallyExclusive("proof", "save-proof", "file", "asset")
}

// validate refuses flags that would be ignored, and so might mislead.
func (f *proofFlags) validate(command *cobra.Command) error {
	given := command.Flags().Changed
	for _, name := range []string{"network", "max-age", "checkpoint"} {
		if given(name) && !given("proof") {
			return badUsage("--%s goes with --proof; a wallet's own is set by `spoq init`", name)
		}
	}
	switch {
	case given("proof") && f.path == "" || given("save-proof") && f.save == "":
		return badUsage("the proof file's name is empty")
	case given("proof") && !given("network"):
		return badUsage("--proof needs --network: take the ID from someone you trust, and not from the file's sender")
	case given("proof") && given("challenge"):
		return badUsage("a proof file cannot show who owns the product now: check the seller's proof without --proof")
	case f.maxAge <= 0:
		return badUsage("--max-age must be more than zero")
	}
	return nil
}

func (f *proofFlags) trust(command *cobra.Command) (trust prooffile.Trust, err error) {
	trust.Now, trust.MaxAge = time.Now(), f.maxAge
	if err := trust.Network.UnmarshalText([]byte(codec.Unquote(f.network))); err != nil {
		return trust, badUsage("--network: %w", err)
	}
	if command.Flags().Changed("checkpoint") {
		if trust.Checkpoint, err = chain.ParseCheckpoint(f.checkpoint); err != nil {
			return trust, badUsage("--checkpoint: %w", err)
		}
	}
	return trust, nil
}

// saveProof verifies a label and writes its proof file. It returns no error
// that would exit with a verdict's status.
func (a *app) saveProof(ctx context.Context, w *wallet.Wallet, label entries.Label, options origin.Options, path string) error {
	report, file, err := w.VerifyAndSave(ctx, label, options)
	switch {
	case err == nil:
		if err := writeNew(path, file); err != nil {
			return usageError{err}
		}
	case report == nil:
		return usageError{err}
	case report.Verdict == origin.Verified:
		return badUsage("no proof file was written: %w", err)
	default: // the user must not miss this verdict
		a.warn("no proof file was written: " + err.Error())
		return a.printVerdict(verdict{Report: report}, verdicttext.Tell(report), options)
	}
	defer a.say("Saved the proof in %s. It holds the label, so keep it as secret. %s", path, verdicttext.ProofCaveat)
	return a.printVerdict(verdict{Report: report, ProofFile: path}, verdicttext.Tell(report), options)
}

// checkProof gives the verdict of a proof file. A label in args must be the file's.
func (a *app) checkProof(ctx context.Context, path string, trust prooffile.Trust, args []string, options origin.Options) error {
	data, err := readArmored(path, prooffile.Kind)
	if err != nil {
		return err
	}
	file, err := prooffile.Parse(data)
	if err != nil {
		return badUsage("%s: %w", path, err)
	}
	if len(args) > 0 {
		label, err := a.readLabel(args)
		if err != nil {
			return err
		}
		if label.Host = file.Label.Host; label != file.Label {
			return badUsage("%s is the proof for another label than this one", path)
		}
	}
	report := file.Verify(ctx, trust, options)
	return a.printVerdict(verdict{Report: report, Caveat: verdicttext.ProofCaveat}, verdicttext.TellOfProofFile(report), options)
}
