package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/wallet"
)

func init() { register(auditCommand) }

func auditCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "audit",
		GroupID: groupChecking,
		Short:   "Replay the whole ledger and compare the state",
		Long: `Run every payload on the ledger through the rules again, check every signature, and
compare the result with the ledger's state. It exits with 1 if they differ.`,
		Example: "  spoq audit",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			audit, err := w.Audit(ctx)
			if err != nil {
				return err
			}
			if !audit.OK {
				a.status = exitRefused
				return a.print(audit, "The ledger fails its audit: "+audit.Problem+".")
			}
			lines := []string{fmt.Sprintf("The ledger is in order: %s with %s (%d bytes) lead to its %s (%d bytes).",
				count(audit.Transactions, "transaction"), count(audit.Calls, "call"), audit.TransactionBytes, count(audit.Records, "record"), audit.StateBytes)}
			if audit.Height > 0 {
				lines = append(lines, fmt.Sprintf("The nodes proved both, at height %d.", audit.Height))
			}
			return a.print(audit, lines...)
		}),
	}
}
