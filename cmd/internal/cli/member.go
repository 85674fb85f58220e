package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(memberCommand) }

func memberCommand(a *app) *cobra.Command {
	return group(&cobra.Command{
		Use: "member", GroupID: groupConsortium, Short: "Join a network, and admit and revoke its members",
		Example: "  spoq member request --name 'Highland Tea' --role producer -o request.pem\n  spoq member admit request.pem",
	}, memberRequest(a), memberRotate(a), memberAdmit(a), memberRevoke(a), memberList(a))
}

// requestCommand completes a command that writes a request for some roles.
func (a *app) requestCommand(command *cobra.Command, request func(context.Context, *wallet.Wallet, entries.Role) ([]byte, error)) *cobra.Command {
	var names []string
	var out string
	command.Flags().StringSliceVar(&names, "role", nil, "producer or intermediary; may repeat")
	command.Flags().StringVarP(&out, "out", "o", "", "the `file` to send to an administrator")
	require(command, "out")
	command.Args = arguments()
	command.RunE = a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
		var roles entries.Role
		for _, name := range names {
			role, ok := map[string]entries.Role{"producer": entries.Producer, "intermediary": entries.Intermediary}[strings.ToLower(name)]
			if !ok {
				return badUsage("%q is no role: use producer or intermediary", name)
			}
			roles |= role
		}
		file, err := request(ctx, w, roles)
		if err != nil {
			return err
		}
		key, err := wallet.RequestedKey(file)
		if err != nil {
			return err
		}
		if err := writeNew(out, file); err != nil {
			return err
		}
		return a.print(struct {
			fileResult
			Key entries.PublicKey `json:"key"`
		}{fileResult{out}, key}, "Send "+out+" to an administrator, who runs: spoq member admit "+out,
			"Administrators may ask you to confirm its key: "+key.String())
	})
	return command
}

func memberRequest(a *app) *cobra.Command {
	var name string
	command := a.requestCommand(&cobra.Command{
		Use:   "request --name NAME --role ROLE -o FILE",
		Short: "Ask to join",
		Long: `Ask to join. A producer publishes goods. An intermediary splits and unpacks batches
that it owns. Owning, logging, transferring and verifying need no membership.`,
		Example: "  spoq member request --name 'Highland Tea' --role producer --role intermediary -o request.pem",
	}, func(ctx context.Context, w *wallet.Wallet, roles entries.Role) ([]byte, error) {
		return w.RequestMembership(ctx, name, roles)
	})
	command.Flags().StringVar(&name, "name", "", "the name that buyers will see; it cannot change")
	require(command, "name", "role")
	return command
}

func memberRotate(a *app) *cobra.Command {
	return a.requestCommand(&cobra.Command{
		Use:     "rotate -o FILE [--role ROLE]",
		Short:   "Ask for new keys, and with --role for other roles",
		Example: "  spoq member rotate -o rotation.pem",
	}, func(ctx context.Context, w *wallet.Wallet, roles entries.Role) ([]byte, error) {
		return w.RequestRotation(ctx, roles)
	})
}

func memberAdmit(a *app) *cobra.Command {
	var options wallet.AdmitOptions
	command := a.proposal(&cobra.Command{
		Use:   "admit FILE...",
		Short: "Grant requests to join, or for new keys",
		Long: `Grant requests to join, or for new keys, in one change.

Anyone can ask under any name: make sure that the file came from whom it names.`,
		Example: "  spoq member admit request.pem\n  spoq member admit requests/*.pem",
		Args: func(command *cobra.Command, args []string) error {
			return arguments("FILE")(command, args[:min(1, len(args))])
		},
	}, func(ctx context.Context, w *wallet.Wallet, args []string) (wallet.Change, error) {
		files := make([][]byte, len(args))
		for i, path := range args {
			var err error
			if files[i], err = readArmored(path, armor.Request); err != nil {
				return wallet.Change{}, err
			}
		}
		change, err := w.AdmitAll(ctx, files, options)
		if errors.Is(err, wallet.ErrLookAlike) {
			err = fmt.Errorf("%w; to admit it anyway, add --allow-look-alike", err)
		}
		return change, err
	})
	command.Flags().BoolVar(&options.AllowLookAlike, "allow-look-alike", false, "admit a name that looks like a member's")
	return command
}

func memberRevoke(a *app) *cobra.Command {
	return a.proposal(&cobra.Command{
		Use: "revoke NAME", Short: "End a membership for good", Example: "  spoq member revoke 'Highland Tea'", Args: arguments("NAME"),
	}, func(ctx context.Context, w *wallet.Wallet, args []string) (wallet.Change, error) {
		return w.Revoke(ctx, args[0])
	})
}

func memberList(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "list", Short: "List present and former members", Example: "  spoq member list", Args: arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			members, err := w.Members(ctx)
			if err != nil {
				return err
			}
			var lines []string
			for _, m := range members {
				state := strings.Join(m.Roles, ", ")
				if m.Revoked {
					state = "revoked"
				}
				lines = append(lines, fmt.Sprintf("%-22s  %s", state, m.Name))
			}
			return a.print(members, lines...)
		}),
	}
}
