package cli

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(transferCommand, shareCommand, acceptCommand) }

// A delivery is a file that is sealed to a receive code.
type delivery struct{ to, out string }

func (d *delivery) addFlags(command *cobra.Command) {
	command.Flags().StringVar(&d.to, "to", "", "the recipient's receive `code`, from its \"spoq address\", or a picture of it")
	command.Flags().StringVarP(&d.out, "out", "o", "", "the `file` to send to the recipient")
	require(command, "to", "out")
}

func (d *delivery) code() (entries.ReceiveCode, error) {
	text, err := scanned(d.to)
	if err != nil {
		return entries.ReceiveCode{}, err
	}
	if parcel.IsAddress(text) {
		return entries.ReceiveCode{}, badUsage("--to: this is a standing address, for `spoq send`; a receive code comes from `spoq address`")
	}
	code, err := entries.ParseReceiveCode(text)
	if err != nil {
		return code, badUsage("--to: %w", err)
	}
	return code, nil
}

func (d *delivery) print(a *app, asset entries.Address, first string) error {
	return a.print(struct {
		assetResult
		fileResult
	}{assetResult{asset}, fileResult{d.out}}, first, "Send "+d.out+" to the recipient, who runs: spoq accept "+d.out)
}

func transferCommand(a *app) *cobra.Command {
	var d delivery
	var withhold []string
	command := &cobra.Command{
		Use:     "transfer ASSET --to CODE -o FILE [--withhold ACTION]...",
		GroupID: groupGoods,
		Short:   "Give an asset to a receive code, and write its hand-over",
		Long: `Give an asset to a receive code, and write the hand-over file with its keys, which
only the recipient can open. That is final, even for a wrong code: "spoq send" can be taken
back. Running the same command again finishes it or writes the same file.`,
		Example: "  spoq transfer lot-7 --to spoq-to:... -o lot-7.handover\n  spoq transfer lot-7 --to spoq-to:... -o lot-7.handover --withhold 'Price agreed'",
		Args:    arguments("ASSET"),
		RunE: a.withExactAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) error {
			code, err := d.code()
			if err != nil {
				return err
			}
			written := false
			_, err = w.Transfer(ctx, asset, code, wallet.TransferOptions{Withhold: withhold, HandOver: func(file []byte) error {
				err := writeNew(d.out, file)
				written = err == nil
				return err
			}})
			if _, refused := errors.AsType[*tp.Refusal](err); refused && written {
				err = errors.Join(err, os.Remove(d.out))
			}
			if err != nil {
				return err
			}
			return d.print(a, asset, "Transferred "+about(ctx, w, asset)+", to "+wallet.CodeName(code)+".")
		}),
	}
	d.addFlags(command)
	command.Flags().StringArrayVar(&withhold, "withhold", nil, "an `action`, by name or ID, that the recipient shall not read; may repeat")
	return command
}

func shareCommand(a *app) *cobra.Command {
	var d delivery
	var actions []string
	command := &cobra.Command{
		Use:     "share ASSET --action ACTION... --to CODE -o FILE",
		GroupID: groupGoods,
		Short:   "Let someone up or down the chain read actions",
		Long: `Write a file that lets the maker of a receive code read actions in an asset's history.
The asset may be one that you have passed on. The ledger sees nothing of it.`,
		Example: "  spoq share lot-7 --action 'Cold chain checked' --to spoq-to:... -o checks.handover",
		Args:    arguments("ASSET"),
		RunE: a.withExactAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) error {
			code, err := d.code()
			if err != nil {
				return err
			}
			file, err := w.Share(ctx, asset, code, actions...)
			if err != nil {
				return err
			}
			if err := writeNew(d.out, file); err != nil {
				return err
			}
			return d.print(a, asset, "Shared "+count(len(actions), "action")+" on "+about(ctx, w, asset)+", with "+wallet.CodeName(code)+".")
		}),
	}
	d.addFlags(command)
	command.Flags().StringArrayVar(&actions, "action", nil, "an `action`, by name or ID; may repeat")
	require(command, "action")
	return command
}

func acceptCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "accept FILE",
		GroupID: groupGoods,
		Short:   "Check a hand-over against the ledger and keep its keys",
		Long: `Check a hand-over against the ledger, open every product in it, and keep its keys.
It warns of products that have left the batch, and of recalls and flags. It also takes
the files that "spoq share" writes.`,
		Example: "  spoq accept lot-7.handover",
		Args:    arguments("FILE"),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
			file, err := readArmored(args[0], armor.HandOver)
			if err != nil {
				return err
			}
			r, err := w.Accept(ctx, file)
			if err != nil {
				return err
			}
			if r.Shared {
				return a.print(r, fmt.Sprintf("This wallet can now read %s in the history of %v.", count(r.Actions, "action"), r.Asset), "Read with: spoq show "+r.Asset.String())
			}
			a.warnOfReceipt(r)
			defer a.remind(w)
			return a.print(r, fmt.Sprintf("Accepted %s, as %v.", named(r.Holding, r.Products), r.Asset))
		}),
	}
}
