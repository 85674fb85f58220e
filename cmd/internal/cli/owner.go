package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(logCommand, flagCommand, proveCommand) }

func logCommand(a *app) *cobra.Command {
	var action wallet.Action
	var data, visible string
	command := &cobra.Command{
		Use:     "log ASSET --name NAME [--data JSON] [--visible owners|label] [--access key|ownership]",
		GroupID: groupGoods,
		Short:   "Log an action on an asset",
		Long: `Log an action on an asset. "owners" are those to whom it is handed or shared. "label" is
whoever has the product's label or, for a batch, any label that was published with it.
For a container, it is the labels of what is inside now.

With --access ownership, the store keeps the action's key and serves it to whoever holds
the goods at the time. It cannot be withheld, a former holder loses it, and the store can read it.`,
		Example: `  spoq log lot-7 --name 'Cold chain checked' --data '{"celsius":4}' --visible label`,
		Args:    arguments("ASSET"),
		RunE: a.withExactAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) error {
			action.Data, action.Visible = json.RawMessage(data), wallet.Visibility(visible)
			id, err := w.Log(ctx, asset, action)
			if err != nil {
				return err
			}
			return a.print(map[string]entries.Hash{"action": id}, "Logged the action "+id.String()+".", "It is "+quoted(action.Name)+", on "+about(ctx, w, asset)+".")
		}),
	}
	command.Flags().StringVar(&action.Name, "name", "", "what was done")
	command.Flags().StringVar(&data, "data", "", "details, as `JSON`")
	command.Flags().StringVar(&visible, "visible", string(wallet.ToOwners), "who can read it: owners or label")
	command.Flags().StringVar((*string)(&action.Access), "access", string(wallet.ByKey), "the `scheme` by which the store serves it: key or ownership")
	command.Flags().BoolVar(&action.Sign, "sign", false, "put this member's name on it")
	require(command, "name")
	return command
}

func flagCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "flag ASSET stolen|clear|retired",
		GroupID: groupGoods,
		Short:   "Set an asset's public status",
		Long:    `Set an asset's public status. "clear" undoes "stolen". Nothing undoes "retired".`,
		Example: "  spoq flag lot-7 stolen",
		Args:    arguments("ASSET", "the status"),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
			status, resolve := wallet.Status(args[1]), w.Resolve
			if status == wallet.Retired {
				resolve = w.ResolveAny
			}
			asset, err := resolve(ctx, args[0])
			if err != nil {
				return err
			}
			if err := w.Flag(ctx, asset, status); err != nil {
				return err
			}
			s, err := w.Summarize(ctx, asset)
			lines := []string{"Marked " + args[1] + ": " + named(s.Holding, s.Products) + "."}
			if err != nil { // the mark stands
				lines[0] = "Marked " + args[1] + ": the asset " + asset.String() + "."
			} else if status != wallet.Clear && s.Left > 0 {
				lines = append(lines, leftLines(ctx, w, s)...)
			}
			return a.print(struct {
				assetResult
				Status wallet.Status `json:"status"`
				Left   int           `json:"left,omitempty"`
			}{assetResult{asset}, status, s.Left}, lines...)
		}),
	}
}

// leftLines says what a batch's status does not reach.
func leftLines(ctx context.Context, w *wallet.Wallet, batch wallet.Summary) []string {
	const most = 20
	lines := []string{"That leaves out " + count(batch.Left, "asset") + " that had been split off or unpacked from it before. Each has a status of its own:"}
	known, _ := w.Left(ctx, batch.Asset) // the count stands without their names
	// Those that can still be marked come first.
	slices.SortStableFunc(known, func(a, b wallet.Holding) int { return cmp.Compare(whereabouts(a), whereabouts(b)) })
	known = known[:min(most, len(known))]
	for _, h := range known {
		lines = append(lines, "  "+holdingLines(h)[0])
	}
	if rest := batch.Left - len(known); rest > 0 {
		lines = append(lines, fmt.Sprintf("  and %d more; `spoq list --all` has those that this wallet has held", rest))
	}
	return lines
}

func proveCommand(a *app) *cobra.Command {
	var challenge string
	command := &cobra.Command{
		Use:     "prove ASSET --challenge TEXT",
		GroupID: groupChecking,
		Short:   "Prove to a buyer that you own an asset",
		Long: `Answer a text that the buyer chose with a proof that you own an asset. The buyer runs
"spoq verify LABEL --challenge TEXT --owner-proof PROOF".`,
		Example: "  spoq prove T-0042 --challenge 'blue heron 4711'",
		Args:    arguments("ASSET"),
		RunE: a.withAsset(func(ctx context.Context, w *wallet.Wallet, asset entries.Address, _ []string) error {
			proof, err := w.Prove(ctx, asset, challenge)
			if err != nil {
				return err
			}
			a.say("This proves that you own %s.", about(ctx, w, asset))
			return a.print(map[string]string{"proof": proof.String()}, proof.String())
		}),
	}
	command.Flags().StringVar(&challenge, "challenge", "", "the buyer's `text`")
	require(command, "challenge")
	return command
}
