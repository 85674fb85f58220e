package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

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
	var serials listFile
	command := &cobra.Command{
		Use:     "split ASSET --serials FILE --name NAME",
		GroupID: groupGoods,
		Short:   "Move some products of a batch to a new sub-batch",
		Example: "  spoq split lot-7 --serials north.txt --name north",
		Args:    arguments("ASSET"),
		RunE: a.withAsset(func(ctx context.Context, w *wallet.Wallet, batch entries.Address, _ []string) (err error) {
			if sub.Serials, err = a.readSerials(serials); err != nil {
				return err
			}
			split, err := w.Split(ctx, batch, sub)
			if err != nil {
				return err
			}
			return a.print(split, fmt.Sprintf("Split off %s as %v.", count(split.Products, "product"), split.Asset))
		}),
	}
	serials.addFlags(command, "serials", "a `file` with one serial a line")
	command.Flags().StringVar(&sub.Name, "name", "", "the sub-batch's name, which those who have its labels can read")
	command.Flags().BoolVar(&sub.Sign, "sign", false, "put this member's name on the sub-batch")
	require(command, "serials", "name")
	return command
}

func unpackCommand(a *app) *cobra.Command {
	var serial, path string
	command := &cobra.Command{
		Use:     "unpack ASSET (--serial S | --batch PATH)",
		GroupID: groupGoods,
		Short:   "Publish one product or nested batch, so that it can move alone",
		Example: "  spoq unpack lot-7 --serial T-0042\n  spoq unpack lot-7 --batch pallet-1/case-7",
		Args:    arguments("ASSET"),
		RunE: a.withAsset(func(ctx context.Context, w *wallet.Wallet, batch entries.Address, _ []string) error {
			unpack, what := w.Unpack, serial
			if path != "" {
				unpack, what = w.UnpackBatch, path
			}
			asset, err := unpack(ctx, batch, what)
			if err != nil {
				return err
			}
			return a.print(assetResult{asset}, fmt.Sprintf("Unpacked %s as %v.", what, asset))
		}),
	}
	command.Flags().StringVar(&serial, "serial", "", "the product's serial")
	command.Flags().StringVar(&path, "batch", "", "the nested batch's `path`")
	command.MarkFlagsOneRequired("serial", "batch")
	command.MarkFlagsMutuallyExclusive("serial", "batch")
	return command
}
