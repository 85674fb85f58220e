package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(storeCommand) }

func storeCommand(a *app) *cobra.Command {
	return group(&cobra.Command{
		Use: "store", GroupID: groupSetup, Short: "Run a store, join one as a writer, or copy one",
		Example: "  spoq store serve --dir ./store\n  spoq store key https://store.example.com\n  spoq store copy ./store ./mirror",
	}, storeServeCommand(a), storeKeyCommand(a), storeCopyCommand(a))
}

func storeKeyCommand(a *app) *cobra.Command {
	var forget bool
	command := &cobra.Command{
		Use:   "key URL [--forget]",
		Short: "Get this wallet's key for a store's list of writers",
		Long: `Print the key that a store's manager lists with --writer. Each store gets another key.

From then on this wallet signs its uploads to that store with the key, which links them.
To every other store it writes anonymously.`,
		Example: "  spoq store key https://store.example.com",
		Args:    arguments("URL"),
		RunE: a.withWallet(func(_ context.Context, w *wallet.Wallet, args []string) error {
			if forget {
				if err := w.Unenroll(args[0]); err != nil {
					return err
				}
				return a.print(struct{}{}, "This wallet writes to "+args[0]+" anonymously.")
			}
			key, err := w.Enroll(args[0])
			if err != nil {
				return err
			}
			return a.print(map[string]entries.PublicKey{"key": key}, key.String())
		}),
	}
	command.Flags().BoolVar(&forget, "forget", false, "go back to writing anonymously")
	return command
}
