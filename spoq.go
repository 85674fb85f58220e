// Package spoq checks where a product came from. Call [NewVerifier] with a
// network's ID and the URLs of its nodes and stores, then [Verifier.Verify] with
// the text of a label.
//
// Only the ID is trusted. Every record must come with a proof that leads from
// the ID to a recent header, signed by the network's validators. So a node can
// withhold an answer, and cannot forge one. A store can withhold an entry or
// spoil it, and cannot make a false one pass. A label chooses neither the
// network nor any host.
//
// A label is a secret, and can be photocopied: a verdict is about the record and
// not about the object. For physical checks and proofs of ownership, see package
// origin; to publish and trade, package wallet.
package spoq

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/origin"
)

// Config says which network a [Verifier] trusts, and whom it asks.
type Config struct {
	// Network is the network's ID, as `spoq network show` prints it.
	Network string
	// Nodes and Stores are URLs. One honest node that answers is enough, and for
	// each product one store that has its entries. No other host is contacted.
	Nodes, Stores []string

	// MaxAge is the age past which a state is refused, since it could hide a
	// recall. Zero means 5 minutes.
	MaxAge time.Duration
	// Checkpoint, if set, is from [Verifier.Checkpoint] or `spoq network show`.
	// Validators and administrators who had left by then cannot fool the verifier.
	Checkpoint string
	// Transport replaces the default one, for instance to trust a private CA.
	Transport http.RoundTripper
}

// Verifier turns labels into verdicts. It is safe for concurrent use, and never
// accepts a state from before one that it has seen.
type Verifier struct {
	network entries.NetworkID
	nodes   *nodeclient.Client
	stores  []storeapi.Listed
	closers []io.Closer
}

// NewVerifier checks a configuration. It contacts no host.
func NewVerifier(config Config) (_ *Verifier, err error) {
	v := new(Verifier)
	if err := v.network.UnmarshalText([]byte(strings.TrimSpace(config.Network))); err != nil {
		return nil, fmt.Errorf("the network's ID: %w", err)
	}
	if v.network == (entries.NetworkID{}) {
		return nil, errors.New("the network's ID is all zeros")
	}
	nodes := nodeclient.Config{Network: v.network, URLs: config.Nodes, MaxAge: config.MaxAge, Web: httpcall.New(config.Transport)}
	if config.Checkpoint != "" {
		checkpoint, err := chain.ParseCheckpoint(config.Checkpoint)
		if err != nil {
			return nil, err
		}
		nodes.Checkpoint = &checkpoint
	}
	for i, url := range config.Stores {
		store, err := httpstore.New(url, httpstore.Options{Transport: config.Transport})
		if err != nil {
			return nil, fmt.Errorf("store %d: %w", i+1, err)
		}
		name, _ := storeapi.Name(url) // New has checked it
		v.stores, v.closers = append(v.stores, storeapi.Listed{Name: name, Getter: store}), append(v.closers, store)
	}
	if v.nodes, err = nodeclient.New(nodes); err != nil {
		return nil, err
	}
	return v, nil
}

// Verify returns the verdict on a label: its text, or the URL in its QR code.
// An error means that the label is unreadable, and wraps [entries.ErrMistyped]
// for a slip in copying. If no honest node or no store answers before ctx ends,
// the verdict is [origin.Unknown]. Before it returns [origin.Failed], it asks all
// nodes for a newer state.
func (v *Verifier) Verify(ctx context.Context, label string) (*origin.Report, error) {
	parsed, err := entries.ParseLabel(codec.Unquote(label))
	if err != nil {
		return nil, err
	}
	stores := storeapi.NewSearch(v.stores)
	verify := func(snapshot *nodeclient.Snapshot) *origin.Report {
		defer snapshot.Close()
		return origin.Verify(ctx, parsed, origin.Config{Network: v.network, Ledger: snapshot, Store: stores})
	}
	report := verify(v.nodes.Open())
	if nodeclient.MayLag(report) {
		newest := v.nodes.Open()
		newest.Newest()
		report = verify(newest)
	}
	return report, nil
}

// Checkpoint returns the newest checkpoint that the verifier has seen, or "".
// Keep it, and give it to the next verifier as [Config.Checkpoint].
func (v *Verifier) Checkpoint() string {
	if checkpoint := v.nodes.Checkpoint(); checkpoint != nil {
		return checkpoint.String()
	}
	return ""
}

// Close drops the idle connections.
func (v *Verifier) Close() error {
	err := v.nodes.Close()
	for _, s := range v.closers {
		err = errors.Join(err, s.Close())
	}
	return err
}
