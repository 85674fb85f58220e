package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
	"github.com/spoqchain/spoq/wallet"
)

// founding completes a command that makes a founding file from nodes' cards.
func (a *app) founding(command *cobra.Command, found func(ctx context.Context, w *wallet.Wallet, cards [][]byte, out io.Writer) (wallet.Change, error)) *cobra.Command {
	var out string
	command.Flags().StringVarP(&out, "out", "o", "", "the founding `file`, for the other administrators and the nodes")
	require(command, "out")
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return errors.New("CARD is missing")
		}
		return nil
	}
	command.RunE = a.withWallet(func(ctx context.Context, w *wallet.Wallet, paths []string) (err error) {
		cards := make([][]byte, len(paths))
		for i, path := range paths {
			if cards[i], err = readArmored(path, armor.Card); err != nil {
				return err
			}
		}
		if err := mayHoldFounding(out, w.Settings().Network, cards); err != nil {
			return err
		}
		var change wallet.Change
		err = atomicfile.Create(out, func(file *os.File) (err error) {
			change, err = found(ctx, w, cards, file)
			return err
		})
		if err != nil {
			return outputError(err)
		}
		return a.printChange(change, out)
	})
	return command
}

// mayHoldFounding refuses an output that an earlier run of the same command cannot
// have left, before a ledger is closed or the wallet leaves its network.
func mayHoldFounding(path string, network entries.NetworkID, cardFiles [][]byte) error {
	file, err := openInput(path)
	if err != nil {
		return nil // it is new, or cannot be written either
	}
	defer file.Close()
	there, _, err := nodefile.ReadFounding(file)
	foreign := func(cardFile []byte) bool {
		card, err := nodefile.ParseCard(cardFile)
		return err == nil && !slices.Contains(there.Cards, card)
	}
	if err != nil || there.Network != network || len(there.Cards) != len(cardFiles) || slices.ContainsFunc(cardFiles, foreign) {
		return badUsage("%s exists and holds something else: move it, or choose another name", path)
	}
	return nil
}

func networkFound(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "found CARD... -o FILE [--admin KEY]... [--threshold K]",
		Short: "Found a network on spoq nodes, with this wallet as an administrator",
		Long: `Write the founding file of a new network, whose validators are the nodes of these
cards. Each company gets its card from "spoq node init".

Every administrator uses a wallet made with "spoq init --no-ledger". Where more
must sign, the file goes round "spoq approve". Then each node runs "spoq node join",
and each wallet "spoq init --update --ledger URL --store S".`,
		Example: "  spoq network found a.card b.card c.card d.card --admin KEY --admin KEY --threshold 2 -o founding.txt",
	}
	chosen := genesisFlags(command)
	command.Flags().BoolVar(&a.force, "force", false, "abandon a founding that this wallet has signed, and found another network")
	return a.founding(command, func(ctx context.Context, w *wallet.Wallet, cards [][]byte, out io.Writer) (wallet.Change, error) {
		options, err := chosen()
		if err != nil {
			return wallet.Change{}, err
		}
		return w.FoundNetwork(ctx, cards, options, out)
	})
}

func networkMove(a *app) *cobra.Command {
	var yes bool
	command := &cobra.Command{
		Use:   "move CARD... -o FILE",
		Short: "Move this network from a folder or Sawtooth to spoq nodes",
		Long: `Write the founding file that takes this network, with its ID and history, to the
nodes of these cards. Printed labels stay valid.

A folder is closed for good, to writes and to verdicts. In a terminal, it asks first.
Sawtooth's operators must stop all writes before, and shut it down once all have signed.

Where more must sign, the file goes round "spoq approve". Then each node runs
"spoq node join", and each wallet "spoq init --update --ledger URL --require-proof".`,
		Example: "  spoq network move a.card b.card c.card d.card -o founding.txt",
	}
	command.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask")
	command.Flags().BoolVar(&a.force, "force", false, "replace a founding that no node has run, or close a folder that holds other networks too")
	return a.founding(command, func(ctx context.Context, w *wallet.Wallet, cards [][]byte, out io.Writer) (wallet.Change, error) {
		return w.MoveNetwork(ctx, cards, out, a.consent(yes))
	})
}

// approveFounding is "approve" for a file that may be too large to hold.
func (a *app) approveFounding(ctx context.Context, w *wallet.Wallet, path string, dryRun bool, consent wallet.Consent) error {
	file, err := openInput(path)
	if err != nil {
		return err
	}
	defer file.Close()
	var change wallet.Change
	if dryRun {
		if change, err = w.ReviewFounding(ctx, file); err != nil {
			return err
		}
		return a.printChange(change, path)
	}
	draft, err := atomicfile.Prepare(path, func(out *os.File) (err error) {
		change, err = w.ApproveFounding(ctx, file, out, consent)
		return errors.Join(err, file.Close()) // Windows replaces no open file
	})
	if err != nil {
		return err
	}
	if err := draft.Replace(); err != nil {
		return err
	}
	return a.printChange(change, path)
}
