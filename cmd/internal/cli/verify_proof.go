package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/node/prooffile"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// proofFlags are those of "verify" that concern proof files.
type proofFlags struct {
	save, path string
	trust      trustFlags
}

// addFlags needs the command's other flags to be there.
func (f *proofFlags) addFlags(command *cobra.Command) {
	command.Flags().StringVar(&f.save, "save-proof", "", "also write a proof `file`, which is as secret as the label")
	command.Flags().StringVar(&f.path, "proof", "", "check this proof `file`, with no wallet and no network")
	f.trust.addFlags(command, "proof")
	command.MarkFlagsMutuallyExclusive("proof", "save-proof", "file")
	command.MarkFlagsMutuallyExclusive("proof", "save-proof", "asset")
}

func (f *proofFlags) parse(command *cobra.Command) error {
	switch given := command.Flags().Changed; {
	case given("proof") && f.path == "" || given("save-proof") && f.save == "":
		return badUsage("the proof file's name is empty")
	case f.save == "-":
		return badUsage("a proof file is a secret, and is not printed: give --save-proof the name of a file")
	case given("proof") && given("challenge"):
		return badUsage("a proof file cannot show who owns the product now: check the seller's proof without --proof")
	}
	return f.trust.parse(command, "proof")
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
	defer a.say("Saved the proof in %s. It holds the label, so keep it as secret. %s", path, verdicttext.Words(nil).ProofCaveat())
	return a.printVerdict(verdict{Report: report, ProofFile: path}, verdicttext.Tell(report), options)
}

// checkProof gives the verdict of a proof file. A label in args must be the file's.
func (a *app) checkProof(ctx context.Context, f proofFlags, args []string, options origin.Options) error {
	path := f.path
	data, err := readArmored(path, armor.Proof)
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
	trust := prooffile.Trust{Network: f.trust.network, Checkpoint: f.trust.checkpoint, Now: time.Now(), MaxAge: f.trust.maxAge}
	report := file.Verify(ctx, trust, options)
	return a.printVerdict(verdict{Report: report, Caveat: verdicttext.Words(nil).ProofCaveat()}, verdicttext.TellOfProofFile(report), options)
}
