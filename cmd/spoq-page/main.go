// Command spoq-page builds the page that checks products in the browser, as a folder
// for any static host. Run it in a clone, with "go run". docs/phone.md is the manual.
package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/phone"
	"github.com/spoqchain/spoq/cmd/internal/site"
	"github.com/spoqchain/spoq/cmd/internal/site/builder"
)

func main() {
	if err := command().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "spoq-page:", err)
		os.Exit(1)
	}
}

func command() *cobra.Command {
	var s phone.Site
	var network, out string
	c := &cobra.Command{
		Use:   "spoq-page --network ID --node URL... --store URL... --out DIR",
		Short: "Build the page that checks products in the browser",
		Long: `Build the page that checks products in the browser. It believes only what the
network of this ID proves, and calls no host but the nodes and stores given here.
The same commit and flags give the same bytes on any machine.`,
		Args: cobra.NoArgs, SilenceUsage: true, SilenceErrors: true, DisableFlagsInUseLine: true,
		RunE: func(c *cobra.Command, _ []string) error {
			if err := s.Network.UnmarshalText([]byte(network)); err != nil {
				return fmt.Errorf("--network takes the ID that `spoq network show` prints: %w", err)
			}
			files, err := build(c.Context(), s, out)
			if err == nil {
				_, err = fmt.Fprintf(c.OutOrStdout(), "The page is in %s. Its file SHA256SUMS has the hash\n%s\n", out, files.Hash())
			}
			return err
		},
	}
	flags := c.Flags()
	flags.StringVar(&network, "network", "", "the network's `ID`")
	flags.StringArrayVar(&s.Nodes, "node", nil, "a node's `URL`; may repeat")
	flags.StringArrayVar(&s.Stores, "store", nil, "a producer's store's `URL`; may repeat")
	flags.StringVar(&s.Checkpoint, "checkpoint", "", "a recent `checkpoint`, so that former validators cannot deceive a new visitor")
	flags.StringVar(&out, "out", "", "the `folder` to write: a new one, or an earlier build")
	for _, name := range []string{"network", "node", "store", "out"} {
		cobra.CheckErr(c.MarkFlagRequired(name))
	}
	return c
}

func build(ctx context.Context, s phone.Site, out string) (site.Files, error) {
	if err := builder.Check(s); err != nil {
		return nil, err
	}
	if err := site.CheckFolder(out); err != nil {
		return nil, err
	}
	programs, err := builder.Compile(ctx, "")
	if err != nil {
		return nil, err
	}
	files, err := builder.Assemble(s, programs)
	if err != nil {
		return nil, err
	}
	return files, files.Write(out)
}
