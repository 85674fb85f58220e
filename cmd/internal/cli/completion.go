package cli

import (
	"cmp"
	"context"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/wallet"
)

func init() { register(completionCommand) }

func completionCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "completion bash|zsh|fish|powershell",
		GroupID: groupSetup,
		Short:   "Print the script with which a shell completes commands, flags and assets",
		Example: `  spoq completion bash > ~/.local/share/bash-completion/completions/spoq
  spoq completion zsh > "${fpath[1]}/_spoq"
  spoq completion fish > ~/.config/fish/completions/spoq.fish`,
		Args:      arguments("the shell"),
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
	}
	command.RunE = a.run(func(_ context.Context, args []string) (err error) {
		var script strings.Builder
		switch root := command.Root(); args[0] {
		case "bash":
			err = root.GenBashCompletionV2(&script, true)
		case "zsh":
			err = root.GenZshCompletion(&script)
		case "fish":
			err = root.GenFishCompletion(&script, true)
		case "powershell":
			err = root.GenPowerShellCompletionWithDesc(&script)
		default:
			err = badUsage("there is no completion for %q: choose bash, zsh, fish or powershell", args[0])
		}
		if err != nil {
			return err
		}
		return a.printText("script", script.String())
	})
	return command
}

var (
	takesAsset = regexp.MustCompile(`^\S+ \(?(ASSET|CONTAINER)\b`)
	// Names come from other people, and only these mean nothing to a shell.
	plainWord = regexp.MustCompile(`^\w[\w.-]*$`)
)

// completeAssets offers the wallet's holdings to each command whose first
// argument is an ASSET.
func (a *app) completeAssets(root *cobra.Command) {
	for _, command := range root.Commands() {
		if takesAsset.MatchString(command.Use) && command.ValidArgsFunction == nil {
			command.ValidArgsFunction = func(command *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
				if len(args) > 0 && !strings.Contains(command.Use, "ASSET...") {
					return nil, cobra.ShellCompDirectiveNoFileComp
				}
				return a.assetNames(command.Context()), cobra.ShellCompDirectiveNoFileComp
			}
		}
	}
}

// assetNames gives up silently, since it runs while the user is typing.
func (a *app) assetNames(ctx context.Context) (names []string) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	a.stdin = nil // never ask for a passphrase
	w, err := a.openWallet(func(o *wallet.Options) { o.Warn = nil })
	if err != nil {
		return nil
	}
	defer w.Close()
	holdings, _ := w.List(ctx)
	for _, h := range holdings {
		name := cmp.Or(h.Serial, h.Name)
		if !plainWord.MatchString(name) {
			name = h.Asset.String()[:12]
		}
		names = append(names, name)
	}
	return names
}
