package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(validatorCommand) }

func validatorCommand(a *app) *cobra.Command {
	return group(&cobra.Command{
		Use: "validator", GroupID: groupConsortium, Short: "List, add and remove the nodes that sign blocks",
		Example: "  spoq validator list\n  spoq validator add e.card",
	}, validatorList(a), validatorAdd(a), validatorRemove(a))
}

func validatorList(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "list", Short: "List the validators, and which of them run", Example: "  spoq validator list", Args: arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			all, err := w.Validators(ctx)
			if err != nil {
				return err
			}
			width := 0
			for _, v := range all.Validators {
				width = max(width, len(v.Name))
			}
			var lines []string
			for _, v := range all.Validators {
				state := "not seen"
				if v.Running {
					state = "running"
				}
				lines = append(lines, fmt.Sprintf("%-*s  %v  %s", width, v.Name, v.Key, state))
			}
			return a.print(all, append(lines, fmt.Sprintf("The network needs %d of its %s.", all.Quorum, count(len(all.Validators), "validator")))...)
		}),
	}
}

// reseating completes a command that proposes a change of validators.
func (a *app) reseating(command *cobra.Command, propose func(context.Context, *wallet.Wallet, []string) (wallet.Change, error)) *cobra.Command {
	command.Flags().BoolVar(&a.force, "force", false, "sign although the validators that are known to run would be too few to go on")
	return a.proposal(command, propose)
}

func validatorAdd(a *app) *cobra.Command {
	return a.reseating(&cobra.Command{
		Use:   "add CARD",
		Short: "Make a node a validator",
		Long: `Make the node of a card a validator. Let it join and catch up first.

More than two thirds of the validators must run, and the new one does not count
until it is one. So a second and a third validator need --force.`,
		Example: "  spoq validator add e.card", Args: arguments("CARD"),
	}, func(ctx context.Context, w *wallet.Wallet, args []string) (wallet.Change, error) {
		card, err := readArmored(args[0], armor.Card)
		if err != nil {
			return wallet.Change{}, err
		}
		return w.AddValidator(ctx, card)
	})
}

func validatorRemove(a *app) *cobra.Command {
	return a.reseating(&cobra.Command{
		Use: "remove NAME", Short: "Take a validator's vote away", Example: "  spoq validator remove harbour", Args: arguments("NAME"),
	}, func(ctx context.Context, w *wallet.Wallet, args []string) (wallet.Change, error) {
		return w.RemoveValidator(ctx, args[0])
	})
}
