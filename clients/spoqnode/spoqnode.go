// Package spoqnode is the client for a network of spoq nodes. Call [Open] with
// the network's ID and some nodes' URLs; the result is a [clients.Ledger].
//
// No node is trusted. Each answer must lead from the ID, through the network's
// administrators and validators, to the records. A node whose answer does not,
// or comes late, is passed over, so one honest node that can be reached is
// enough. A node still sees which records are asked for.
//
// A program that only verifies labels needs no more than the root package.
package spoqnode

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/system/httpcall"
)

// Config names a network and its nodes.
type Config struct {
	Network entries.NetworkID
	// URLs are the nodes' APIs, such as http://127.0.0.1:8760. At first they are
	// asked in this order.
	URLs []string
	// MaxAge is the age past which a state is refused, since an old one can hide
	// a recall. The default is 5 minutes.
	MaxAge time.Duration
	// Checkpoint, if set, is an earlier [Ledger.Checkpoint]. Validators and
	// administrators who had left by then cannot fool the client.
	Checkpoint string
	// Transport makes the HTTP requests. Nil means one that honours HTTPS_PROXY and its kin.
	Transport http.RoundTripper
}

// Ledger is a network of spoq nodes. It is safe for concurrent use.
type Ledger struct{ client *nodeclient.Client }

var _ clients.Ledger = (*Ledger)(nil)

// Open checks the configuration. It contacts no node.
func Open(config Config) (*Ledger, error) {
	if config.Network == (entries.NetworkID{}) {
		return nil, errors.New("the network's ID is unset, and every proof starts from it")
	}
	inner := nodeclient.Config{Network: config.Network, URLs: config.URLs, MaxAge: config.MaxAge, Web: httpcall.New(config.Transport)}
	if config.Checkpoint != "" {
		checkpoint, err := chain.ParseCheckpoint(config.Checkpoint)
		if err != nil {
			return nil, err
		}
		inner.Checkpoint = &checkpoint
	}
	client, err := nodeclient.New(inner)
	if err != nil {
		return nil, err
	}
	return &Ledger{client}, nil
}

// Submit returns nil once a node has proved that the payload took effect; later
// snapshots show it. It returns a *tp.Refusal if the rules refuse the payload in
// a proved state. After any other error the outcome is unknown, and submitting
// again is safe.
func (l *Ledger) Submit(ctx context.Context, payload []byte) error {
	return l.client.Submit(ctx, payload)
}

// Snapshot returns the state as of its first read, which is no older than any
// that l has seen. It contacts no node before that read.
func (l *Ledger) Snapshot(ctx context.Context) (clients.Snapshot, error) {
	return l.client.Snapshot(ctx)
}

// Checkpoint returns the newest state that l has seen, as text to keep for
// [Config.Checkpoint]. It is empty if there is none.
func (l *Ledger) Checkpoint() string {
	if checkpoint := l.client.Checkpoint(); checkpoint != nil {
		return checkpoint.String()
	}
	return ""
}

// Close releases idle connections.
func (l *Ledger) Close() error { return l.client.Close() }
