package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/clients/sawtooth/processor"
)

func init() { register(tpCommand) }

func tpCommand(a *app) *cobra.Command {
	var config processor.Config
	var monitor string
	var verbose bool
	command := &cobra.Command{
		Use:     "tp --connect tcp://HOST:PORT",
		GroupID: groupConsortium,
		Short:   "Run the transaction processor beside a Sawtooth validator",
		Long: `Run the transaction processor beside a Sawtooth validator, one for each validator.

It needs no wallet and no key, and keeps one file, tp.journal, in --home. It waits for a
validator that is down. The log goes to standard error, as JSON with --json.

Stop the validator first, and then this processor, with SIGTERM or Ctrl-C. While the
validator runs, the processor serves on until there is a pause in its work, and a small
risk remains that a block hangs. If the processor has crashed or was killed, as by a second
signal, restart the validator: Sawtooth 1.2 waits for a lost answer for ever.`,
		Example: "  spoq tp --connect tcp://127.0.0.1:4004",
		Args:    arguments(),
	}
	command.RunE = a.run(func(ctx context.Context, _ []string) error {
		home, err := a.walletDir()
		if err != nil {
			return err
		}
		config.Journal, config.Logger = filepath.Join(home, "tp.journal"), a.processorLog(verbose)
		server, err := processor.New(config)
		if err != nil {
			return usageError{err}
		}
		if monitor != "" {
			stop, err := serveMonitor(monitor, server.Handler(), config.Logger)
			if err != nil {
				return err
			}
			defer stop()
		}
		if err = os.MkdirAll(home, 0o700); err == nil {
			config.Logger.Info("stop the validator before this processor; if the last processor crashed or was killed, restart the validator now")
			err = server.Run(ctx)
		}
		if err != nil {
			return fmt.Errorf("%w: choose another --home", err)
		}
		return a.print(map[string]bool{"stopped": true})
	})
	command.Flags().StringVar(&config.Validator, "connect", "", "the validator's component `endpoint`")
	command.Flags().StringVar(&monitor, "listen", "127.0.0.1:4014", "the `address` of /healthz and /metrics, or \"\" for none")
	command.Flags().IntVar(&config.Workers, "workers", processor.DefaultWorkers, "how many transactions run at once")
	command.Flags().BoolVar(&verbose, "verbose", false, "log each transaction's outcome")
	require(command, "connect")
	return command
}

func (a *app) processorLog(verbose bool) *slog.Logger {
	var options slog.HandlerOptions
	if verbose {
		options.Level = slog.LevelDebug
	}
	if a.json {
		return slog.New(slog.NewJSONHandler(a.stderr, &options))
	}
	return slog.New(slog.NewTextHandler(a.stderr, &options))
}

// serveMonitor serves health and metrics until stop is called. Their failing
// later is only logged, since the chain needs the processor more.
func serveMonitor(address string, handler http.Handler, log *slog.Logger) (stop func(), err error) {
	listener, err := listen(address)
	if err != nil {
		return nil, err
	}
	log.Info("serving /healthz and /metrics", "listen", listener.Addr().String())
	const patience = 30 * time.Second
	server := &http.Server{
		Handler: handler, ReadTimeout: patience, WriteTimeout: patience,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("no longer serving /healthz and /metrics", "cause", err.Error())
		}
	}()
	return func() { _ = server.Close() }, nil
}
