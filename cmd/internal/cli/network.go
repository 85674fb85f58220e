package cli

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(networkCommand) }

func networkCommand(a *app) *cobra.Command {
	return group(&cobra.Command{
		Use: "network", GroupID: groupConsortium, Short: "Found and govern a network",
		Example: "  spoq network create\n  spoq network show",
	}, networkCreate(a), networkFound(a), networkMove(a), networkShow(a), networkKey(a), networkEpoch(a), networkQuota(a), networkAdmins(a), networkUpgrade(a))
}

func parseAdmins(texts []string) ([]entries.PublicKey, error) {
	admins := make([]entries.PublicKey, len(texts))
	for i, text := range texts {
		if err := admins[i].UnmarshalText([]byte(text)); err != nil {
			return nil, badUsage("--admin: %w, as `spoq network key` prints", err)
		}
	}
	return admins, nil
}

// genesisFlags adds the choices of a new network to a command, and returns what reads them.
func genesisFlags(command *cobra.Command) func() (wallet.NetworkOptions, error) {
	var scheme string
	var admins []string
	var options wallet.NetworkOptions
	command.Flags().StringVar(&scheme, "scheme", "triptych", "the ring signature scheme: triptych or lsag")
	command.Flags().Uint64Var(&options.Quota, "quota", wallet.DefaultQuota, "calls for each member, role and epoch")
	command.Flags().StringArrayVar(&admins, "admin", nil, "the `key` of a further administrator; may repeat")
	command.Flags().IntVar(&options.Threshold, "threshold", 0, "how many administrators must sign a change (default more than half)")
	return func() (_ wallet.NetworkOptions, err error) {
		if options.Scheme = map[string]entries.Scheme{"triptych": entries.Triptych, "lsag": entries.LSAG}[scheme]; options.Scheme == 0 {
			return options, badUsage("%q is no scheme: use triptych or lsag", scheme)
		}
		if options.Quota == 0 {
			return options, badUsage("the quota is at least 1")
		}
		options.Admins, err = parseAdmins(admins)
		return options, err
	}
}

func networkCreate(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:   "create [--scheme triptych|lsag] [--quota N] [--rules 1]",
		Short: "Found a network in a folder or on Sawtooth, with this wallet as an administrator",
		Long: `Found a network in a folder or on Sawtooth, with this wallet as an administrator. It
switches to version 2 of the rules at once, unless it is on Sawtooth, needs several
signers, or --rules 1 is given. Those switch with "spoq network upgrade".`,
		Example: "  spoq network create\n  spoq network create --admin KEY --admin KEY --threshold 2",
		Args:    arguments(),
	}
	chosen, upgrade := genesisFlags(command), rulesFlag(command)
	command.RunE = a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
		options, err := chosen()
		if err != nil {
			return err
		}
		// Sawtooth's validators may lack the family's new version.
		if options.Upgrade, err = upgrade(!slices.ContainsFunc(w.Settings().Ledger, isURL)); err != nil {
			return err
		}
		network, err := w.CreateNetwork(ctx, options)
		if err != nil {
			return err
		}
		n, err := w.Network(ctx)
		if err != nil {
			return err
		}
		if n.Rules < tp.LatestRules {
			defer a.say("It runs version 1 of the rules. `spoq network upgrade` adds containers and notices.")
		}
		return a.print(struct {
			Network entries.NetworkID `json:"network"`
			Rules   entries.Rules     `json:"rules"`
		}{network, n.Rules}, "Founded the network "+network.String()+".")
	})
	return command
}

func isURL(location string) bool { return strings.Contains(location, "://") }

// rulesFlag adds --rules to a command, and returns what says whether to switch to version 2.
func rulesFlag(command *cobra.Command) func(byDefault bool) (bool, error) {
	rules := command.Flags().Int("rules", 0, "the `version` of the rules to start with: 1 or 2")
	return func(byDefault bool) (bool, error) {
		if !command.Flags().Changed("rules") {
			return byDefault, nil
		} else if *rules != 1 && *rules != 2 {
			return false, badUsage("--rules is 1 or 2")
		}
		return *rules == 2, nil
	}
}

func networkUpgrade(a *app) *cobra.Command {
	return a.proposal(&cobra.Command{
		Use:   "upgrade",
		Short: "Switch to version 2 of the rules, with containers and notices",
		Long: `Switch the network to version 2 of the rules, for good. It brings containers, reasons for
recalls, corrections, and splits by producers. All that is published, pending or printed
stays valid.
First install this release on every node, "spoq tp" and store. One that is older stops at
the switch, or refuses what is packed. It never goes its own way.`,
		Example: "  spoq network upgrade", Args: arguments(),
	}, func(ctx context.Context, w *wallet.Wallet, _ []string) (wallet.Change, error) { return w.Upgrade(ctx) })
}

func networkShow(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "show", Short: "Show the network's ID, rules, quota, administrators and checkpoint", Example: "  spoq network show", Args: arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			n, err := w.Network(ctx)
			if err != nil {
				return err
			}
			lines := []string{
				"Network  " + n.ID.String(), fmt.Sprint("Rules    ", n.Rules), "Scheme   " + n.Scheme, fmt.Sprint("Epoch    ", n.Epoch), fmt.Sprint("Quota    ", n.Quota),
				fmt.Sprintf("Administrators, %d of %d:", n.Threshold, len(n.Admins)),
			}
			for _, admin := range n.Admins {
				lines = append(lines, "  "+admin.String())
			}
			if n.Checkpoint != "" {
				lines = append(lines, "Checkpoint:", "  "+n.Checkpoint)
			}
			return a.print(n, lines...)
		}),
	}
}

func networkKey(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "key", Short: "Print the public key with which this wallet can be an administrator", Example: "  spoq network key", Args: arguments(),
		RunE: a.withWallet(func(_ context.Context, w *wallet.Wallet, _ []string) error {
			key, err := w.AdminKey()
			if err != nil {
				return err
			}
			return a.print(map[string]entries.PublicKey{"key": key}, key.String())
		}),
	}
}

func networkEpoch(a *app) *cobra.Command {
	return a.proposal(&cobra.Command{
		Use: "epoch", Short: "Advance the epoch, which renews every member's quota", Example: "  spoq network epoch", Args: arguments(),
	}, func(ctx context.Context, w *wallet.Wallet, _ []string) (wallet.Change, error) {
		return w.AdvanceEpoch(ctx)
	})
}

func networkQuota(a *app) *cobra.Command {
	return a.proposal(&cobra.Command{
		Use: "quota N", Short: "Set how many calls a member may make in one role and epoch", Example: "  spoq network quota 5000", Args: arguments("N"),
	}, func(ctx context.Context, w *wallet.Wallet, args []string) (wallet.Change, error) {
		quota, err := strconv.ParseUint(args[0], 10, 64)
		if err != nil {
			return wallet.Change{}, badUsage("%q is no quota: give a whole number", args[0])
		}
		return w.SetQuota(ctx, quota)
	})
}

func networkAdmins(a *app) *cobra.Command {
	var texts []string
	var threshold int
	command := a.proposal(&cobra.Command{
		Use:   "admins --admin KEY... [--threshold K]",
		Short: "Replace the administrators",
		Long: `Replace all administrators by those listed. List the ones who stay, too.

Each prints its key with "spoq network key". A key that has left cannot return.`,
		Example: "  spoq network admins --admin KEY --admin KEY --admin KEY --threshold 2",
		Args:    arguments(),
	}, func(ctx context.Context, w *wallet.Wallet, _ []string) (wallet.Change, error) {
		admins, err := parseAdmins(texts)
		if err != nil {
			return wallet.Change{}, err
		}
		return w.SetAdmins(ctx, threshold, admins)
	})
	command.Flags().StringArrayVar(&texts, "admin", nil, "an administrator's `key`; may repeat")
	command.Flags().IntVar(&threshold, "threshold", 0, "how many must sign a change (default more than half)")
	require(command, "admin")
	return command
}
