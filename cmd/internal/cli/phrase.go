package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func phraseCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "phrase",
		Short: "Print the recovery phrase; the first time, start the journal",
		Long: `Print the 24 words that, with the wallet's first store, are the whole wallet.

The first time, all that the wallet has goes into a sealed journal in that store, and so
does every later change. Commands that change the wallet then need that store, except
"recall", "flag stolen" and "cancel". Later runs also check that the journal would recover.`,
		Example: "  spoq wallet phrase",
		Args:    arguments(),
		RunE: a.withWallet(func(ctx context.Context, w *wallet.Wallet, _ []string) error {
			phrase, err := w.Phrase(ctx)
			if err != nil {
				return err
			}
			s := withoutCredentials(w.Settings())
			if !strings.Contains(s.Stores[0], "://") || onThisMachine(s.Stores[0]) {
				a.warn("the journal is in " + s.Stores[0] + ", on this machine, so one failed disk could take the wallet and its journal: name a store elsewhere with `spoq init --update --store`")
			}
			result := struct {
				Phrase  string            `json:"phrase"`
				Store   string            `json:"store"`
				Network entries.NetworkID `json:"network,omitzero"`
				Recover string            `json:"recover"`
			}{phrase, s.Stores[0], s.Network, recoverLine(s)}
			a.say("Write these words down, with the command that recovers from them:")
			if err := a.print(result, phrase); err != nil {
				return err
			}
			a.say("    %s", result.Recover)
			a.say("Whoever has the words has the wallet and all its goods: they bypass its passphrase.")
			return nil
		}),
	}
}

func onThisMachine(address string) bool {
	u, err := url.Parse(address)
	return err == nil && !exposed("http://"+u.Host)
}

var needsNoQuotes = regexp.MustCompile(`^[\w./:@%+=-]+$`)

func recoverLine(s wallet.Settings) string {
	words := []string{"spoq wallet recover"}
	add := func(flag string, values ...string) {
		for _, value := range values {
			if !needsNoQuotes.MatchString(value) {
				value = "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
			}
			words = append(words, flag, value)
		}
	}
	add("--ledger", s.Ledger...)
	add("--store", s.Stores...)
	if len(s.Ledger) == 0 {
		words = append(words, "--no-ledger")
	} else if s.Network != (entries.NetworkID{}) {
		add("--network", s.Network.String())
	}
	if s.RelayKey != "" {
		add("--relay-key", s.RelayKey)
	}
	return strings.Join(words, " ")
}

func recoverCommand(a *app) *cobra.Command {
	var f settingsFlags
	command := &cobra.Command{
		Use:   "recover --ledger L [--store S] [--network ID]",
		Short: "Make the wallet again, from the phrase on standard input",
		Long: `Make the wallet again from its recovery phrase, which is read from standard input, and
its journal, which is in the first store. Several machines can do so: they stay one wallet.

The journal names the network, and whether proofs are required. The other flags are those
of "spoq init". The new wallet has no passphrase.`,
		Example: "  spoq wallet recover --ledger https://a.example --store https://store.example < phrase.txt",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return errors.New("the phrase is typed when asked for, or comes on standard input, and is no argument")
			}
			return nil
		},
	}
	command.RunE = a.run(func(ctx context.Context, _ []string) error {
		settings, err := f.parse(command)
		if err != nil {
			return err
		}
		dir, err := a.walletDir()
		if err != nil {
			return err
		}
		phrase, err := a.readPhrase()
		if err != nil {
			return usageError{err}
		}
		w, err := wallet.Recover(ctx, dir, phrase, settings, a.walletOptions())
		if errors.Is(err, os.ErrExist) {
			return errors.New("there is already a wallet in " + dir + ": recover into another --home")
		} else if err != nil {
			return err
		}
		defer w.Close()
		return a.printSettings(w.Settings(), "The wallet is recovered in "+dir+": see `spoq list --all`. It has no passphrase until `spoq wallet passphrase`.")
	})
	f.addFlags(command)
	command.Flags().BoolVar(&a.force, "force", false, "take what is in order of a journal that is altered, cut short or moved")
	command.MarkFlagsOneRequired("ledger", "no-ledger")
	return command
}

// readPhrase takes a typed phrase unseen, on as many lines as it needs.
func (a *app) readPhrase() (string, error) {
	const words, maxLength = 24, 8 << 10
	if !a.interactive() {
		text, err := io.ReadAll(io.LimitReader(transform.NewReader(a.stdin, unicode.BOMOverride(transform.Nop)), maxLength))
		return string(text), err
	}
	var phrase string
	for typed := 0; typed < words; typed = len(phraseWord.FindAllString(phrase, -1)) {
		fmt.Fprintf(a.stderr, "Recovery phrase, from word %d (not shown): ", typed+1)
		line, err := term.ReadPassword(int(a.stdin.Fd()))
		if fmt.Fprintln(a.stderr); err != nil || len(line) == 0 {
			return phrase, err
		}
		phrase += " " + string(line)
	}
	return phrase, nil
}

var phraseWord = regexp.MustCompile(`\pL+`)
