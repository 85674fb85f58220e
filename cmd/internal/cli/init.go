package cli

import (
	"context"
	"errors"
	"net/url"
	"os"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(initCommand) }

func initCommand(a *app) *cobra.Command {
	var settings wallet.Settings
	var network string
	var update bool
	command := &cobra.Command{
		Use:     "init --ledger L [--store S] [--network ID]",
		GroupID: groupSetup,
		Short:   "Make a wallet",
		Long: `Make a wallet, or with --update change where its ledger and stores are.

The wallet trusts one network for good: the one named, or the ledger's only one.`,
		Example: "  spoq init --ledger ./network\n  spoq init --update --store ./my-store --store ./network",
		Args:    arguments(),
	}
	command.RunE = a.run(func(ctx context.Context, _ []string) error {
		if network != "" {
			if err := settings.Network.UnmarshalText([]byte(network)); err != nil {
				return badUsage("--network: %w, as `spoq network show` prints", err)
			}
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
		settings = w.Settings()
		for i, location := range settings.Ledger {
			if u, err := url.Parse(location); err == nil && u.User != nil {
				u.User = nil // a gateway's credentials
				settings.Ledger[i] = u.String()
			}
		}
		if settings.Network == (entries.NetworkID{}) {
			return a.print(settings, "The wallet is ready. It has no network yet.")
		}
		return a.print(settings, "The wallet is ready, on the network "+settings.Network.String()+".")
	})
	command.Flags().StringArrayVar(&settings.Ledger, "ledger", nil, "a folder that wallets share, or a Sawtooth REST URL; repeat it for nodes that must agree, the first is submitted to")
	command.Flags().StringVar(&settings.RelayKey, "relay-key", "", "the `file` of a Sawtooth key that a permissioned chain admits; it links all that it signs")
	command.Flags().StringArrayVar(&settings.Stores, "store", nil, "a folder or a URL; repeat it to read from more, the first is written to (default the ledger's folder)")
	command.Flags().StringVar(&network, "network", "", "the `ID` of the network to trust")
	command.Flags().BoolVar(&update, "update", false, "change the given settings of an existing wallet")
	command.MarkFlagsOneRequired("ledger", "update")
	return command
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
	if changes.Ledger != nil {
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
