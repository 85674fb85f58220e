package cli

import (
	"context"
	"encoding/json"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/cmd/internal/page"
	"github.com/spoqchain/spoq/cmd/internal/site"
	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/system/httpserve"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(pageCommand) }

func labelOnly(o *wallet.Options)        { o.LabelOnly = true }
func listedStoresOnly(o *wallet.Options) { o.ListedStoresOnly = true }

type pageFlags struct {
	listen   listenFlags
	operator string
	built    string
}

func pageCommand(a *app) *cobra.Command {
	var f pageFlags
	command := &cobra.Command{
		Use:     "serve [--listen HOST:PORT] [--operator NAME] [--page DIR]",
		GroupID: groupChecking,
		Short:   "Serve the page on which buyers check labels",
		Long: `Serve the page on which buyers check labels. A phone's camera opens it from labels
that were published with --label-url, and it also takes a pasted label or a photo.

The page reads this wallet's ledger and only this wallet's stores, whatever a label
says: list them with "spoq init --update --store". It uses none of the wallet's keys,
and logs no requests. Labels are secrets, so beyond a trial give it a certificate or
put it behind a proxy that has one.

With --page it serves a folder that spoq-page built, which checks in the visitor's own
browser, and keeps its own page at /plain for browsers without scripts.`,
		Example: "  spoq serve\n  spoq serve --listen :443 --operator 'Highland Tea' --tls-cert cert.pem --tls-key key.pem",
		Args:    arguments(),
		RunE:    a.run(func(ctx context.Context, _ []string) error { return a.servePage(ctx, f) }),
	}
	f.listen.addFlags(command, "127.0.0.1:8080")
	command.Flags().StringVar(&f.operator, "operator", "", "your `name`, as the page shall tell buyers whom they are trusting")
	command.Flags().StringVar(&f.built, "page", "", "also serve the built page in this `folder`")
	return command
}

func (a *app) servePage(ctx context.Context, f pageFlags) error {
	w, err := a.openWallet(labelOnly, listedStoresOnly)
	if err != nil {
		return err
	}
	defer w.Close()
	handler := page.Handler(page.Config{Operator: f.operator, Verify: func(ctx context.Context, label entries.Label) *origin.Report {
		return w.Verify(ctx, label, origin.Options{})
	}})
	if f.built != "" {
		if handler, err = site.Host(os.DirFS(f.built), handler); err != nil {
			return badUsage("%s: %w", f.built, err)
		}
	}
	listener, secure, err := f.listen.open()
	if err != nil {
		return err
	}
	defer listener.Close()
	address := scheme(secure) + listener.Addr().String() + "/"
	if exposed(address) {
		a.warn("labels will cross the network unencrypted; give --tls-cert and --tls-key, or listen on 127.0.0.1 behind a proxy")
	}
	stores := w.Settings().Stores
	if len(stores) == 0 {
		return badUsage("this wallet lists no store, so the page could read nothing: add the producers' with `spoq init --update --store`")
	}
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		WriteTimeout:      2 * time.Minute,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    32 << 10,
		TLSConfig:         secure,
	}
	if err := printReady(a, struct {
		URL    string   `json:"url"`
		Stores []string `json:"stores"`
	}{address, stores}, "The page is at "+address, "It reads from "+strings.Join(stores, ", ")+". Ctrl-C stops it."); err != nil {
		return err
	}
	return httpserve.Run(ctx, server, listener)
}

// printReady is [app.print] for a command that keeps running: its one JSON value is one line.
func printReady[T any](a *app, value T, lines ...string) error {
	defer func() { a.json = false }()
	return printLine(a, value, lines...)
}

// printLine is [app.print] with the JSON on one line.
func printLine[T any](a *app, value T, lines ...string) error {
	if !a.json {
		return a.print(nil, lines...)
	}
	return json.NewEncoder(verdicttext.JSON(a.stdout)).Encode(value)
}
