package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/wallet"
)

func init() { register(addressCommand) }

func addressCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "address",
		GroupID: groupGoods,
		Short:   "Print a fresh receive code, for one transfer",
		Example: "  spoq address",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			code, err := w.ReceiveCode(ctx)
			if err != nil {
				return err
			}
			return a.print(map[string]string{"code": code.String()}, code.String())
		}),
	}
}
