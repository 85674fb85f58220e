package cli

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/wallet"
)

func init() { register(walletCommand) }

func walletCommand(a *app) *cobra.Command {
	return group(&cobra.Command{
		Use: "wallet", GroupID: groupSetup, Short: "Protect the wallet against loss and theft, and bring it back",
		Example: "  spoq wallet phrase\n  spoq wallet passphrase\n  spoq wallet backup -o wallet.backup",
	}, phraseCommand(a), recoverCommand(a), passphraseCommand(a), backupCommand(a), restoreCommand(a))
}

func passphraseCommand(a *app) *cobra.Command {
	var remove bool
	command := &cobra.Command{
		Use:   "passphrase [--remove]",
		Short: "Set, change or remove the wallet's passphrase",
		Long: `Set, change or remove the wallet's passphrase. A lost one cannot be recovered.

Scripts give the present one in SPOQ_PASSPHRASE and the new one in SPOQ_NEW_PASSPHRASE.`,
		Example: "  spoq wallet passphrase",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			passphrase, line := "", "The wallet has no passphrase."
			if !remove {
				var err error
				if passphrase, err = a.newPassphrase(); err != nil {
					return usageError{err}
				}
				line = "The wallet is protected. Earlier backups are not: replace them."
			}
			if err := w.SetPassphrase(ctx, passphrase); err != nil {
				return err
			}
			return a.print(map[string]bool{"protected": !remove}, line)
		}),
	}
	command.Flags().BoolVar(&remove, "remove", false, "leave the wallet without a passphrase")
	return command
}

func (a *app) newPassphrase() (string, error) {
	const variable = "SPOQ_NEW_PASSPHRASE"
	first, err := a.passphrase(variable, "New passphrase: ")
	if err != nil {
		return "", err
	}
	if first == "" {
		return "", errors.New("the passphrase is empty: to have none, use --remove")
	}
	second, err := a.passphrase(variable, "Once more: ")
	if err == nil && first != second {
		return "", errors.New("the two passphrases differ: try again")
	}
	return first, err
}

func backupCommand(a *app) *cobra.Command {
	var out string
	command := &cobra.Command{
		Use:   "backup -o FILE",
		Short: "Copy the wallet to a file",
		Long: `Copy the wallet to a file, which has the wallet's passphrase or none.

Unless the wallet has a recovery phrase, a backup lacks the keys of all that is
published, split or received after it. With one, it catches up when it is restored.`,
		Example: "  spoq wallet backup -o wallet.backup",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			if err := w.Backup(ctx, out); err != nil {
				return outputError(err)
			}
			return a.print(fileResult{out}, "The wallet is copied to "+out+". Keep it as safe as the wallet.")
		}),
	}
	command.Flags().StringVarP(&out, "out", "o", "", "the new `file`")
	require(command, "out")
	return command
}

func restoreCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "restore FILE",
		Short:   "Make a wallet from a backup, and catch up or say what it lacks",
		Example: "  spoq --home ./restored wallet restore wallet.backup",
		Args:    arguments("FILE"),
		RunE: a.run(func(ctx context.Context, args []string) error {
			dir, err := a.walletDir()
			if err != nil {
				return err
			}
			if file, _ := readUpTo(args[0], maxPasted); manyWords.Match(file) || manyWords.MatchString(args[0]) {
				return badUsage("this is a recovery phrase and no backup: it goes to `spoq wallet recover`, on standard input")
			}
			options := a.walletOptions()
			if err := wallet.Restore(args[0], dir, options); errors.Is(err, os.ErrExist) {
				return errors.New("there is already a wallet in " + dir + ": restore into another --home")
			} else if err != nil {
				return err
			}
			w, err := wallet.Open(dir, options)
			if err != nil {
				return err
			}
			defer w.Close()
			backlog, err := w.CatchUp(ctx)
			return a.print(struct {
				Home string `json:"home"`
				wallet.Backlog
			}{dir, backlog}, append([]string{"The wallet is restored in " + dir + "."}, a.backlogLines(backlog, err)...)...)
		}),
	}
}

func (a *app) backlogLines(b wallet.Backlog, failed error) []string {
	switch {
	case b.Journal && failed != nil:
		a.warn("it may lack what came after the backup, and catches up once this passes: " + failed.Error())
		return nil
	case b.Journal:
		return []string{"It has caught up with its journal, which had " + count(int(b.Changes), "later change") + "."}
	case failed != nil:
		a.warn("the ledger could not be asked what the backup lacks: " + failed.Error())
	}
	lines := []string{"The backup has no journal, so it lacks the keys of all that was published, split, unpacked or received after it was made."}
	if len(b.Lacks) > 0 {
		lines = append(lines, "The ledger shows that it lacks at least:")
	}
	for _, lack := range b.Lacks {
		lines = append(lines, "  "+lack)
	}
	return append(lines, "If the wallet has since been given a phrase, `spoq wallet recover` brings back all of it. If not, run `spoq wallet phrase` now.")
}
