package cli

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/web"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func init() { register(pageCommand) }

func labelOnly(o *wallet.Options)        { o.LabelOnly = true }
func listedStoresOnly(o *wallet.Options) { o.ListedStoresOnly = true }

type pageFlags struct{ listen, operator, certificate, key string }

func pageCommand(a *app) *cobra.Command {
	var f pageFlags
	command := &cobra.Command{
		Use:     "serve [--listen HOST:PORT] [--operator NAME]",
		GroupID: groupChecking,
		Short:   "Serve the page on which buyers check labels",
		Long: `Serve the page on which buyers check labels. A phone's camera opens it from labels
that were published with --label-url, and it also takes a pasted label or a photo.

The page reads this wallet's ledger and only this wallet's stores, whatever a label
says: list them with "spoq init --update --store". It uses none of the wallet's keys,
and logs no requests. Labels are secrets, so beyond a trial give it a certificate or
put it behind a proxy that has one.`,
		Example: "  spoq serve\n  spoq serve --listen :443 --operator 'Highland Tea' --tls-cert cert.pem --tls-key key.pem",
		Args:    arguments(),
		RunE:    a.run(func(ctx context.Context, _ []string) error { return a.servePage(ctx, f) }),
	}
	flags := command.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8080", "the `address` to listen on")
	flags.StringVar(&f.operator, "operator", "", "your `name`, as the page shall tell buyers whom they are trusting")
	flags.StringVar(&f.certificate, "tls-cert", "", "the PEM `file` of a certificate chain, for HTTPS")
	flags.StringVar(&f.key, "tls-key", "", "the PEM `file` of its private key")
	command.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return command
}

func (a *app) servePage(ctx context.Context, f pageFlags) error {
	w, err := a.openWallet(labelOnly, listedStoresOnly)
	if err != nil {
		return err
	}
	defer w.Close()
	listener, address, err := f.open(ctx)
	if err != nil {
		return err
	}
	defer listener.Close()
	if exposed(address) {
		a.warn("labels will cross the network unencrypted; give --tls-cert and --tls-key, or listen on 127.0.0.1 behind a proxy")
	}
	stores := w.Settings().Stores
	if len(stores) == 0 {
		return badUsage("this wallet lists no store, so the page could read nothing: add the producers' with `spoq init --update --store`")
	}
	server := &http.Server{
		Handler: web.Handler(web.Config{Operator: f.operator, Verify: func(ctx context.Context, label entries.Label) *origin.Report {
			return w.Verify(ctx, label, origin.Options{})
		}}),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute,
		WriteTimeout:      2 * time.Minute,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    32 << 10,
		ErrorLog:          log.New(io.Discard, "", 0), // its lines name visitors
	}
	if err := a.print(struct {
		URL    string   `json:"url"`
		Stores []string `json:"stores"`
	}{address, stores}, "The page is at "+address, "It reads from "+strings.Join(stores, ", ")+". Ctrl-C stops it."); err != nil {
		return err
	}
	failure := make(chan error, 1)
	go func() { failure <- server.Serve(listener) }()
	select {
	case err := <-failure:
		a.json = false // the one value has been printed
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	if err := server.Shutdown(grace); errors.Is(err, context.DeadlineExceeded) {
		return server.Close()
	}
	return nil
}

// open starts to listen, and returns the page's URL.
func (f pageFlags) open(ctx context.Context) (net.Listener, string, error) {
	if _, _, err := net.SplitHostPort(f.listen); err != nil {
		return nil, "", badUsage("--listen is HOST:PORT, such as 127.0.0.1:8080, or :8080 for all of this machine's addresses")
	}
	var secure *tls.Config
	if f.certificate != "" {
		pair, err := tls.LoadX509KeyPair(f.certificate, f.key)
		if err != nil {
			return nil, "", badUsage("--tls-cert and --tls-key must be a certificate and its key, in PEM: %w", err)
		}
		secure = &tls.Config{Certificates: []tls.Certificate{pair}}
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", f.listen)
	if err != nil {
		return nil, "", fmt.Errorf("%w: choose another address with --listen", err)
	}
	if secure != nil {
		return tls.NewListener(listener, secure), "https://" + listener.Addr().String() + "/", nil
	}
	return listener, "http://" + listener.Addr().String() + "/", nil
}
