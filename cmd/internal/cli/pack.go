package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(packCommand, openCommand) }

const assetListUsage = "a `file` with further assets, one on each line: a name, an address, a container's code, or a single product's serial or label; of a table, give --column serial=HEADING"

// namedAssets returns those of the arguments, and of the list if there is one.
func (a *app) namedAssets(ctx context.Context, w *wallet.Wallet, names []string, list listFile) ([]entries.Address, error) {
	goods, err := w.ResolveAll(ctx, a.asNames(names...), wallet.Lenient)
	if err != nil || list.path == "" {
		return goods, err
	}
	listed, err := a.readSerials(list)
	if err != nil {
		return nil, err
	}
	more, err := listed.resolve(ctx, w, wallet.Lenient)
	return append(goods, more...), err
}

func packCommand(a *app) *cobra.Command {
	var name string
	var list listFile
	command := &cobra.Command{
		Use:     "pack ASSET... --name NAME",
		GroupID: groupGoods,
		Short:   "Put assets of any producers into a container, which moves as one",
		Long: `Put batches, products and containers of any producers into a new container, such as a pallet.
"send", "transfer", "log", "flag", "prove", "show" and "export" take it as one asset, and
what is inside takes no step of its own until "spoq open". "spoq label" prints its code.
The ledger shows everyone that these assets have one owner.`,
		Example: "  spoq pack case-1 case-2 oil-7 --name pallet-12\n  spoq pack --file scanned.txt --name pallet-13",
		Args: func(command *cobra.Command, args []string) error {
			if list.path != "" {
				return nil
			}
			return someAssets(command, args)
		},
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
			goods, err := a.namedAssets(ctx, w, args, list)
			if err != nil {
				return err
			}
			container, err := w.Pack(ctx, goods, name)
			if err != nil {
				return err
			}
			defer a.remind(w)
			code := parcel.ContainerCode(container)
			return a.print(struct {
				assetResult
				Code string `json:"code"`
			}{assetResult{container}, code}, fmt.Sprintf("Packed %s as %v.", count(len(goods), "asset"), container),
				"That is "+about(ctx, w, container)+".", "Its code is "+code)
		}),
	}
	command.Flags().StringVar(&name, "name", "", "the container's name, which the labels inside can read")
	list.addFlags(command, "file", assetListUsage)
	require(command, "name")
	return command
}

func openCommand(a *app) *cobra.Command {
	var list listFile
	command := &cobra.Command{
		Use:     "open CONTAINER [ASSET...]",
		GroupID: groupGoods,
		Short:   "Take some assets out of a container, or all",
		Long: `Take the named assets out of a container, or all that are directly in it. Each can then move
alone, and keeps the container's steps so far in its history. Nothing can be put back: pack
a new container.`,
		Example: "  spoq open pallet-12 case-2\n  spoq open pallet-12",
		Args: func(command *cobra.Command, args []string) error {
			return arguments("CONTAINER")(command, args[:min(len(args), 1)])
		},
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
			const most = 20
			goods, err := a.namedAssets(ctx, w, args, list)
			if err != nil {
				return err
			}
			taken, err := w.TakeOut(ctx, goods[0], goods[1:]...)
			if err != nil {
				return err
			}
			defer a.remind(w)
			lines := []string{"Took out " + count(len(taken), "asset") + ":"}
			for i := 0; i < min(len(taken), most) && !a.json; i++ {
				lines = append(lines, "  "+about(ctx, w, taken[i]))
			}
			if len(taken) > most {
				lines = append(lines, fmt.Sprintf("  and %d more: see `spoq list`", len(taken)-most))
			}
			return a.print(map[string][]entries.Address{"assets": taken}, append(lines, "That leaves "+about(ctx, w, goods[0])+".")...)
		}),
	}
	list.addFlags(command, "file", assetListUsage)
	return command
}
