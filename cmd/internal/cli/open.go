package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func (a *app) walletDir() (string, error) {
	if a.home != "" {
		return a.home, nil
	}
	if home := os.Getenv("SPOQ_HOME"); home != "" {
		return home, nil
	}
	config, err := os.UserConfigDir()
	if err != nil {
		return "", badUsage("%w: name the wallet's folder with --home", err)
	}
	return filepath.Join(config, "spoq"), nil
}

func (a *app) walletOptions() wallet.Options {
	return wallet.Options{
		Warn:       a.warn,
		Force:      a.force,
		Progress:   a.progress(),
		Passphrase: sync.OnceValues(func() (string, error) { return a.passphrase("SPOQ_PASSPHRASE", "Passphrase: ") }),
	}
}

func (a *app) openWallet(adjust ...func(*wallet.Options)) (*wallet.Wallet, error) {
	dir, err := a.walletDir()
	if err != nil {
		return nil, err
	}
	options := a.walletOptions()
	for _, change := range adjust {
		change(&options)
	}
	w, err := wallet.Open(dir, options)
	if errors.Is(err, os.ErrNotExist) {
		return nil, badUsage("there is no wallet in %s: make one with `spoq init --ledger FOLDER`", dir)
	} else if err != nil {
		return nil, usageError{err}
	}
	return w, nil
}

// withWallet makes the RunE of a command that uses the wallet.
func (a *app) withWallet(do func(ctx context.Context, w *wallet.Wallet, args []string) error) func(*cobra.Command, []string) error {
	return a.run(func(ctx context.Context, args []string) error {
		w, err := a.openWallet()
		if err != nil {
			return err
		}
		defer w.Close()
		return do(ctx, w, args)
	})
}

type assetAction func(ctx context.Context, w *wallet.Wallet, asset entries.Address, rest []string) error

// withAsset is withWallet for a command whose first argument is an ASSET.
func (a *app) withAsset(do assetAction) func(*cobra.Command, []string) error {
	return a.resolving((*wallet.Wallet).Resolve, do)
}

// withExactAsset is withAsset for a step that cannot be undone.
func (a *app) withExactAsset(do assetAction) func(*cobra.Command, []string) error {
	return a.resolving((*wallet.Wallet).ResolveAny, do)
}

func (a *app) resolving(resolve func(*wallet.Wallet, context.Context, string) (entries.Address, error), do assetAction) func(*cobra.Command, []string) error {
	return a.withWallet(func(ctx context.Context, w *wallet.Wallet, args []string) error {
		asset, err := resolve(w, ctx, a.asNames(args[0])[0])
		if err != nil {
			return err
		}
		return do(ctx, w, asset, args[1:])
	})
}

func (a *app) interactive() bool { return a.stdin != nil && term.IsTerminal(int(a.stdin.Fd())) }

// passphrase takes a passphrase from the environment, or asks for it.
func (a *app) passphrase(variable, prompt string) (string, error) {
	if value, ok := os.LookupEnv(variable); ok {
		return value, nil
	}
	if !a.interactive() {
		return "", fmt.Errorf("set %s, or run this in a terminal", variable)
	}
	fmt.Fprint(a.stderr, prompt)
	typed, err := term.ReadPassword(int(a.stdin.Fd()))
	fmt.Fprintln(a.stderr)
	return string(typed), err
}

// progress returns a function that draws a bar for long work.
func (a *app) progress() func(done, total int) {
	const long = 10_000 // products
	var bar *progressbar.ProgressBar
	return func(done, total int) {
		if total < long {
			return
		}
		if bar == nil {
			// A log file gets a line now and then, not an animation.
			throttle := 5 * time.Second
			if file, ok := a.stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
				throttle = time.Second / 10
			}
			bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(a.stderr), progressbar.OptionThrottle(throttle),
				progressbar.OptionSetDescription("sealing products"), progressbar.OptionShowCount(),
				progressbar.OptionOnCompletion(func() { fmt.Fprintln(a.stderr) }))
		}
		_ = bar.Set(done) // a bar that cannot be drawn stops nothing
	}
}
