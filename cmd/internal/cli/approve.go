package cli

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(approveCommand) }

// proposal completes a command that proposes a change of the consortium.
func (a *app) proposal(command *cobra.Command, propose func(context.Context, *wallet.Wallet, []string) (wallet.Change, error)) *cobra.Command {
	var out string
	command.Flags().StringVarP(&out, "out", "o", "", "the `file` for the other administrators, if more must sign (default change-XXXXXXXX.pem)")
	command.RunE = a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
		change, err := propose(ctx, w, args)
		if err != nil {
			return err
		}
		if change.Applied {
			return a.printChange(change, "")
		}
		if out == "" {
			sum := sha256.Sum256(change.File)
			out = fmt.Sprintf("change-%x.pem", sum[:4])
		}
		if err := writeNew(out, change.File); err != nil {
			return err
		}
		return a.printChange(change, out)
	})
	return command
}

func (a *app) printChange(change wallet.Change, file string) error {
	last := "Done."
	if change.Network != (entries.NetworkID{}) {
		last = "The founding is signed. Next, each node runs: spoq node join --dir DIR " + file
	}
	if !change.Applied {
		last = fmt.Sprintf("Signed by %d of the %d administrators needed. Next, another runs: spoq approve %s", change.Signatures, change.Needed, file)
	}
	return a.print(struct {
		wallet.Change
		Path string `json:"file,omitempty"`
	}{change, file}, append(change.Summary, last)...)
}

func approveCommand(a *app) *cobra.Command {
	var dryRun, yes bool
	command := &cobra.Command{
		Use:     "approve FILE",
		GroupID: groupConsortium,
		Short:   "Sign a change that another administrator proposed",
		Long: `Show a change, add this administrator's signature to its file, and submit it if
that makes enough. In a terminal, it asks first.

A change lapses when another takes effect before it. FILE may also be a change of
validators, or a founding.`,
		Example: "  spoq approve change.pem --dry-run\n  spoq approve change.pem",
		Args:    arguments("FILE"),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
			file, err := readArmored(args[0], armor.Change)
			if err != nil {
				return err
			}
			// A wallet without a ledger expects a founding, and says so of a wrong file.
			isChange := armor.Change.In(file) || armor.Validators.In(file)
			if armor.Founding.In(file) || !isChange && len(w.Settings().Ledger) == 0 {
				return a.approveFounding(ctx, w, args[0], dryRun, a.consent(yes))
			}
			change, err := w.Review(ctx, file)
			if err != nil {
				return err
			}
			if dryRun || change.Applied {
				return a.printChange(change, args[0])
			}
			if err := a.consent(yes)(change); err != nil {
				return err
			}
			if change, err = w.Approve(ctx, file); err != nil {
				return err
			}
			if !change.Applied {
				draft, err := atomicfile.Prepare(args[0], atomicfile.Bytes(change.File))
				if err != nil {
					return err
				}
				if err := draft.Replace(); err != nil {
					return err
				}
			}
			return a.printChange(change, args[0])
		}),
	}
	command.Flags().BoolVar(&dryRun, "dry-run", false, "show the change and sign nothing")
	command.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask")
	command.Flags().BoolVar(&a.force, "force", false, "sign a second founding, or a change of validators that may halt the network")
	return command
}

// consent asks before a signature, in a terminal.
func (a *app) consent(yes bool) wallet.Consent {
	return func(change wallet.Change) error {
		if !yes && a.interactive() && !a.confirm("Sign this?", change.Summary...) {
			return errors.New("nothing was signed")
		}
		return nil
	}
}

func (a *app) confirm(question string, summary ...string) bool {
	for _, line := range summary {
		a.say("%s", line)
	}
	fmt.Fprint(a.stderr, question+" [y/N] ")
	answer, _ := bufio.NewReader(a.stdin).ReadString('\n')
	answer = strings.ToLower(strings.TrimSpace(answer))
	return answer == "y" || answer == "yes"
}
