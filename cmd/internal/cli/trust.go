package cli

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
)

// trustFlags say which proofs a command believes where it uses no wallet. They
// go with the flag that names the source of those proofs.
type trustFlags struct {
	networkText, checkpointText string
	maxAge                      time.Duration

	// parse sets these.
	network    entries.NetworkID
	checkpoint chain.Checkpoint
}

func (f *trustFlags) addFlags(command *cobra.Command, source string) {
	flags, with := command.Flags(), "with --"+source+": "
	flags.StringVar(&f.networkText, "network", "", with+"the `ID` of the network that you trust")
	flags.DurationVar(&f.maxAge, "max-age", chain.DefaultMaxAge, with+"accept a state of up to this `age`, such as 72h")
	flags.StringVar(&f.checkpointText, "checkpoint", "", with+"refuse a state from before this `checkpoint`")
}

// parse also refuses flags that would be ignored, and so might mislead.
func (f *trustFlags) parse(command *cobra.Command, source string) (err error) {
	given := command.Flags().Changed
	for _, name := range []string{"network", "max-age", "checkpoint"} {
		if given(name) && !given(source) {
			return badUsage("--%s goes with --%s; a wallet's own is set by `spoq init`", name, source)
		}
	}
	switch {
	case !given(source):
		return nil
	case !given("network"):
		return badUsage("--%s needs --network, with an ID from someone you trust: every proof starts from it", source)
	case f.maxAge <= 0:
		return badUsage("--max-age must be more than zero")
	}
	if err := f.network.UnmarshalText([]byte(codec.Unquote(f.networkText))); err != nil {
		return badUsage("--network: %w", err)
	}
	if given("checkpoint") {
		if f.checkpoint, err = chain.ParseCheckpoint(f.checkpointText); err != nil {
			return badUsage("--checkpoint: %w", err)
		}
	}
	return nil
}
