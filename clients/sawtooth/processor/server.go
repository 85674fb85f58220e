// Package processor is spoq's Sawtooth transaction processor: it carries
// transactions from a validator to the rules in package tp, and their writes
// back. Make a [Server] with [New] and call [Server.Run]; `spoq tp` does no more.
//
// The processor holds no keys and no ledger state. To submit payloads or read
// a ledger, use package sawtooth instead.
package processor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// DefaultWorkers is how many transactions a Server runs at once unless told otherwise.
const DefaultWorkers = 16

const maxWorkers = 1024

// Config says where and how a Server works.
type Config struct {
	// Validator is the validator's component endpoint, as tcp://HOST:PORT.
	Validator string
	// Workers is how many transactions run at once. Zero means DefaultWorkers.
	Workers int
	// Journal is a file, made if need be, in which the Server notes the requests
	// that it has written for. It lets the next Server finish one that a crash left
	// unanswered. Without it, that one is refused although it is valid.
	Journal string
	// Logger gets connection events and, at debug level, outcomes. It never gets
	// a key, an address, a transaction ID or part of a payload. Nil logs nothing.
	Logger *slog.Logger
}

// timing holds the waits, so that tests can shorten them.
type timing struct {
	call   time.Duration // for a reply; a 1.2 validator forgets a request after a minute
	redial time.Duration // between attempts to connect
	retry  time.Duration // before asking for a request again, which a validator does without pause
	linger time.Duration // for the validator to act on a message, and for its requests to arrive
	remind time.Duration // between warnings that a stop is waiting
	tick   time.Duration // between looks at the clock
	sweep  time.Duration // between sweeps; longer than a validator waits for a ping
	frozen time.Duration // a gap between ticks in which a ping may have timed out (10 s)
}

var defaultTiming = timing{
	call: 30 * time.Second, redial: 500 * time.Millisecond, retry: 500 * time.Millisecond,
	linger: 200 * time.Millisecond, remind: 5 * time.Second,
	tick: time.Second, sweep: 12 * time.Second, frozen: 8 * time.Second,
}

// Server serves one validator.
type Server struct {
	address string
	log     *slog.Logger
	timing  timing
	workers chan struct{}
	apply   func(*tp.Payload, tp.State) ([]entries.Record, error)
	metrics *metrics

	journalPath string
	journal     *journal // open while Run runs
	registered  atomic.Bool
}

// New checks the configuration and returns a Server that has not yet connected.
func New(config Config) (*Server, error) {
	address, ok := parseEndpoint(config.Validator)
	if !ok {
		return nil, fmt.Errorf("%q is not a validator endpoint: write it as tcp://HOST:PORT, such as tcp://127.0.0.1:4004", config.Validator)
	}
	if config.Workers < 0 || config.Workers > maxWorkers {
		return nil, fmt.Errorf("cannot run %d workers: choose 1 to %d", config.Workers, maxWorkers)
	}
	s := &Server{
		address:     address,
		journalPath: config.Journal,
		log:         cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		timing:      defaultTiming,
		workers:     make(chan struct{}, cmp.Or(config.Workers, DefaultWorkers)),
		apply:       new(tp.Processor).Apply,
	}
	s.metrics = newMetrics(s)
	return s, nil
}

func parseEndpoint(endpoint string) (address string, ok bool) {
	u, err := url.Parse(endpoint)
	if err != nil || endpoint != "tcp://"+u.Host || u.Hostname() == "" {
		return "", false
	}
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	return net.JoinHostPort(u.Hostname(), u.Port()), err == nil && port != 0
}

// Run serves the validator until ctx ends, waiting for it and reconnecting as
// often as needed. Then it serves on until the validator has no work for it,
// unregisters and returns. Wait for that: if a processor vanishes, a 1.2 validator
// must be restarted. The one way that is always safe, and always quick, is to stop
// the validator first.
//
// Run fails only if it cannot use the journal. Call it once.
func (s *Server) Run(ctx context.Context) (err error) {
	if s.journal, err = openJournal(s.journalPath); err != nil {
		return fmt.Errorf("cannot use the journal: %w", err)
	}
	var logged string
	for {
		served, err := s.serve(ctx)
		if ctx.Err() != nil {
			s.log.Info("stopped")
			return s.journal.close()
		}
		// One line for each outage and cause, however long it lasts.
		if served || err.Error() != logged {
			logged = err.Error()
			s.log.Warn("not registered; retrying", "validator", s.address, "cause", logged)
		}
		pause(ctx, s.timing.redial)
	}
}

var errFrozen = errors.New("this process stood still long enough for the validator to drop it")

// serve runs one connection. It returns whether it got as far as registering,
// and why it ended.
func (s *Server) serve(ctx context.Context) (served bool, err error) {
	c, err := dial(ctx, s.address, s.timing.call)
	if err != nil {
		return false, err
	}
	var (
		goroutines sync.WaitGroup
		work       workload
	)
	defer goroutines.Wait()
	defer c.close(net.ErrClosed)
	goroutines.Go(func() {
		c.read(func(m wire.Message) { goroutines.Go(work.admit(func() error { return s.handle(c, m) })) })
	})

	if err := s.register(c); err != nil {
		return false, err
	}
	defer s.registered.Store(false)
	s.registered.Store(true)
	s.metrics.registrations.Inc()
	s.log.Info("registered", "validator", s.address, "family", wire.Family, "version", strings.Join(wire.Versions(), ","), "namespace", wire.Namespace)
	goroutines.Go(func() { s.sweep(c.alive, &work.begun) })
	cause := s.watch(ctx, c)
	s.leave(c, &work)
	if work.begun.Load() > work.answered.Load() {
		s.log.Error("the connection ended with transactions unanswered; if the validator still runs, restart it, or its block may never finish")
	}
	return true, cause
}

func (s *Server) register(c *conn) error {
	for _, version := range wire.Versions() {
		if err := c.command(wire.TypeRegister, wire.EncodeRegister(wire.Family, version, wire.Namespace, cap(s.workers))); err != nil {
			return fmt.Errorf("registering: %w", err)
		}
	}
	return nil
}

// watch returns when it is time to leave a connection. A validator drops a
// processor that misses a ping and does not tell it, so a process that finds it
// was suspended starts afresh.
func (s *Server) watch(ctx context.Context, c *conn) error {
	for {
		// Round(0) selects the wall clock, which also runs while the machine sleeps.
		before := time.Now().Round(0)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-c.alive.Done():
			return context.Cause(c.alive)
		case <-time.After(s.timing.tick):
		}
		if time.Since(before) > s.timing.frozen {
			return errFrozen
		}
	}
}

// sweep clears away the registration of a processor that crashed before this
// one. A 1.0 validator goes on sending it work, and waits for the answers for
// ever. It looks for dead processors only when some peer disconnects, and drops
// only those that hold work. Processors get work in turn, so by this one's
// second request every dead one holds some, and one more sweep is the last.
func (s *Server) sweep(ctx context.Context, requests *atomic.Uint64) {
	for last := false; !last && ctx.Err() == nil; {
		pause(ctx, s.timing.sweep)
		last = requests.Load() >= 2
		if c, err := dial(ctx, s.address, s.timing.call); err == nil {
			c.close(net.ErrClosed)
		}
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
