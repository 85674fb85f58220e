package cli

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"os"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(initCommand) }

// settingsFlags are those of a command that makes a wallet.
type settingsFlags struct {
	settings               wallet.Settings
	network                string
	requireProof, noLedger bool
}

func (f *settingsFlags) addFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringArrayVar(&f.settings.Ledger, "ledger", nil, "a folder that wallets share, or a node's URL; repeat it for spoq nodes that stand in for each other, or Sawtooth nodes that must agree")
	flags.StringVar(&f.settings.RelayKey, "relay-key", "", "the `file` of a Sawtooth key that a permissioned chain admits; it links all that it signs")
	flags.StringArrayVar(&f.settings.Stores, "store", nil, "a folder or a URL; repeat it to read from more, the first is written to (default the ledger's folder)")
	flags.StringVar(&f.network, "network", "", "the `ID` of the network to trust")
	flags.BoolVar(&f.requireProof, "require-proof", false, "refuse a ledger that does not prove its answers")
	flags.DurationVar(&f.settings.MaxAge, "max-age", 0, "refuse a state older than this; implies --require-proof (default 5m)")
	flags.StringVar(&f.settings.Checkpoint, "checkpoint", "", "refuse any state from before this `text`, which \"network show\" prints; implies --require-proof")
	flags.BoolVar(&f.noLedger, "no-ledger", false, "make an administrator's wallet for \"network found\"")
	command.MarkFlagsMutuallyExclusive("no-ledger", "ledger")
	command.MarkFlagsMutuallyExclusive("no-ledger", "require-proof")
}

func (f *settingsFlags) parse(command *cobra.Command) (wallet.Settings, error) {
	settings := f.settings
	if f.network != "" {
		if err := settings.Network.UnmarshalText([]byte(f.network)); err != nil {
			return settings, badUsage("--network: %w, as `spoq network show` prints", err)
		}
	}
	if command.Flags().Changed("max-age") && settings.MaxAge <= 0 {
		return settings, badUsage("--max-age is more than zero, such as 90s or 10m")
	}
	if f.requireProof {
		settings.Engine = wallet.EngineNode
	} else if f.noLedger {
		settings.Engine = wallet.EngineNone
	}
	return settings, nil
}

func initCommand(a *app) *cobra.Command {
	var f settingsFlags
	var update bool
	command := &cobra.Command{
		Use:     "init --ledger L [--store S] [--network ID]",
		GroupID: groupSetup,
		Short:   "Make a wallet",
		Long: `Make a wallet, or with --update change where its ledger and stores are. A journal moves
to the first store.

The wallet trusts one network for good: the one named, or the ledger's only one.
It finds out which engine answers. Once that is spoq nodes, which prove every
answer, it accepts no other. Give --network and --require-proof to trust nobody
at first contact either.`,
		Example: `  spoq init --ledger ./network
  spoq init --ledger https://a.example --ledger https://b.example --network ID --store https://store.example --require-proof
  spoq init --update --store ./my-store --store ./network`,
		Args: arguments(),
	}
	command.RunE = a.run(func(ctx context.Context, _ []string) error {
		settings, err := f.parse(command)
		if err != nil {
			return err
		}
		open := a.createWallet
		if update {
			open = func(ctx context.Context, changes wallet.Settings) (*wallet.Wallet, error) {
				return a.updateWallet(ctx, changes, command.Flags().Changed)
			}
		}
		w, err := open(ctx, settings)
		if err != nil {
			return err
		}
		defer w.Close()
		if got := w.Settings(); got.Engine == wallet.EngineNode && f.network == "" && !update {
			a.warn("the network's ID is the nodes' own word: compare it with one that you trust, or give --network")
		}
		return a.printSettings(w.Settings())
	})
	f.addFlags(command)
	command.Flags().BoolVar(&update, "update", false, "change the given settings of an existing wallet")
	command.Flags().BoolVar(&a.force, "force", false, "with --update, write to the first store all that its journal lacks, even if that has moved")
	command.MarkFlagsOneRequired("ledger", "update", "no-ledger")
	return command
}

// withoutCredentials drops those of a gateway from the ledger's URLs.
func withoutCredentials(settings wallet.Settings) wallet.Settings {
	for i, location := range settings.Ledger {
		if u, err := url.Parse(location); err == nil && u.User != nil {
			u.User = nil
			settings.Ledger[i] = u.String()
		}
	}
	return settings
}

func (a *app) printSettings(settings wallet.Settings, more ...string) error {
	result := struct {
		wallet.Settings
		Proofs bool   `json:"proofs"`
		MaxAge string `json:"max_age,omitempty"`
	}{Settings: withoutCredentials(settings), Proofs: settings.Engine == wallet.EngineNode}
	lines := []string{"The wallet is ready, on the network " + settings.Network.String() + "."}
	if settings.Network == (entries.NetworkID{}) {
		lines[0] = "The wallet is ready. It has no network yet."
	}
	switch settings.Engine {
	case wallet.EngineNode:
		result.MaxAge = cmp.Or(settings.MaxAge, chain.DefaultMaxAge).String()
		lines = append(lines, "Its ledger is spoq nodes. It checks a proof of every answer, and refuses a state older than "+result.MaxAge+".")
	case wallet.EngineSawtooth:
		lines = append(lines, "Its ledger is Sawtooth, which gives no proofs: the wallet trusts what these nodes say.")
	case wallet.EngineFolder:
		lines = append(lines, "Its ledger is a folder, which gives no proofs: the wallet trusts whoever can write there.")
	case wallet.EngineNone:
		lines = append(lines, "It has no ledger: found a network with `spoq network found`, or give its founder your `spoq network key`.")
	}
	return a.print(result, append(lines, more...)...)
}

func (a *app) createWallet(ctx context.Context, settings wallet.Settings) (*wallet.Wallet, error) {
	dir, err := a.walletDir()
	if err != nil {
		return nil, err
	}
	w, err := wallet.Create(ctx, dir, settings, a.walletOptions())
	if errors.Is(err, os.ErrExist) {
		return nil, errors.New("there is already a wallet in " + dir + ": change it with --update, or choose another --home")
	}
	return w, err
}

func (a *app) updateWallet(ctx context.Context, changes wallet.Settings, given func(flag string) bool) (*wallet.Wallet, error) {
	w, err := a.openWallet()
	if err != nil {
		return nil, err
	}
	settings := w.Settings()
	settings.Network = changes.Network
	settings.Engine, settings.MaxAge = cmp.Or(changes.Engine, settings.Engine), cmp.Or(changes.MaxAge, settings.MaxAge)
	if given("checkpoint") {
		settings.Checkpoint = changes.Checkpoint
	}
	if changes.Ledger != nil || changes.Engine == wallet.EngineNone {
		settings.Ledger = changes.Ledger
	}
	if given("relay-key") {
		settings.RelayKey = changes.RelayKey
	}
	if changes.Stores != nil {
		settings.Stores = changes.Stores
	}
	if err := w.Configure(ctx, settings); err != nil {
		return nil, errors.Join(err, w.Close())
	}
	return w, nil
}
