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
		Use: "wallet", GroupID: groupSetup, Short: "Protect, back up and restore the wallet",
		Example: "  spoq wallet passphrase\n  spoq wallet backup -o wallet.backup",
	}, passphraseCommand(a), backupCommand(a), restoreCommand(a))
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

A backup lacks the keys of all that is published, split or received after it.`,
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
		Short:   "Make a wallet from a backup",
		Example: "  spoq --home ./restored wallet restore wallet.backup",
		Args:    arguments("FILE"),
		RunE: a.run(func(_ context.Context, args []string) error {
			dir, err := a.walletDir()
			if err != nil {
				return err
			}
			if err := wallet.Restore(args[0], dir, a.walletOptions()); errors.Is(err, os.ErrExist) {
				return errors.New("there is already a wallet in " + dir + ": restore into another --home")
			} else if err != nil {
				return err
			}
			return a.print(map[string]string{"home": dir}, "The wallet is restored in "+dir+".")
		}),
	}
}
