package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(splitCommand, unpackCommand) }

// assetResult is the output of a command that acts on one asset.
type assetResult struct {
	Asset entries.Address `json:"asset"`
}

func splitCommand(a *app) *cobra.Command {
	var sub wallet.SubBatch
	var list listFile
	command := &cobra.Command{
		Use:     "split ASSET --serials FILE --name NAME",
		GroupID: groupGoods,
		Short:   "Move some products of a batch to a new sub-batch",
		Example: "  spoq split lot-7 --serials north.txt --name north",
		Args:    arguments("ASSET"),
		RunE: a.withExactAsset(func(ctx context.Context, w *wallet.Wallet, batch entries.Address, _ []string) error {
			serials, err := a.readSerials(list)
			if err != nil {
				return err
			}
			sub.Serials = serials.texts
			split, err := w.Split(ctx, batch, sub)
			if err != nil {
				return serials.withRows(err)
			}
			return a.print(split, fmt.Sprintf("Split off %s as %v.", count(split.Products, "product"), split.Asset),
				"That is "+about(ctx, w, split.Asset)+", out of "+about(ctx, w, batch)+".")
		}),
	}
	list.addFlags(command, "serials", serialListUsage)
	command.Flags().StringVar(&sub.Name, "name", "", "the sub-batch's name, which those who have its labels can read")
	command.Flags().BoolVar(&sub.Sign, "sign", false, "put this member's name on the sub-batch")
	require(command, "serials", "name")
	return command
}

func unpackCommand(a *app) *cobra.Command {
	var serials, paths []string
	command := &cobra.Command{
		Use:     "unpack ASSET (--serial S... | --batch PATH...)",
		GroupID: groupGoods,
		Short:   "Publish products or nested batches, so that each can move alone",
		Example: "  spoq unpack lot-7 --serial T-0042 --serial T-0043\n  spoq unpack lot-7 --batch pallet-1/case-7",
		Args:    arguments("ASSET"),
		RunE: a.withExactAsset(func(ctx context.Context, w *wallet.Wallet, batch entries.Address, _ []string) error {
			unpacked, err := unpack(ctx, w, batch, a.asNames(serials...), paths)
			if len(unpacked) == 0 {
				return err
			}
			var lines, reasons []string
			if err != nil {
				reasons = append(reasons, err.Error())
			}
			for i, name := range slices.Concat(serials, paths)[:len(unpacked)] {
				if labelscan.Find(name) != nil {
					name = "a label's product"
				}
				lines = append(lines, fmt.Sprintf("Unpacked %s as %v.", name, unpacked[i]), "That is "+about(ctx, w, unpacked[i])+".")
			}
			return a.print(struct {
				assetResult
				Assets []entries.Address `json:"assets"`
				partial
			}{assetResult{unpacked[0]}, unpacked, a.partly(reasons)}, lines...)
		}),
	}
	command.Flags().StringArrayVar(&serials, "serial", nil, "a product's `serial`, label or GS1 scan; may repeat")
	command.Flags().StringArrayVar(&paths, "batch", nil, "a nested batch's `path`; may repeat")
	command.MarkFlagsOneRequired("serial", "batch")
	command.MarkFlagsMutuallyExclusive("serial", "batch")
	return command
}

// unpack returns what it has unpacked, even with an error.
func unpack(ctx context.Context, w *wallet.Wallet, batch entries.Address, serials, paths []string) (unpacked []entries.Address, err error) {
	if len(serials) > 0 {
		return w.UnpackAll(ctx, batch, serials)
	}
	for _, path := range paths {
		nested, err := w.UnpackBatch(ctx, batch, path)
		if err != nil {
			return unpacked, err
		}
		unpacked = append(unpacked, nested)
	}
	return unpacked, nil
}
