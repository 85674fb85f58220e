package ledger

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/system/httpcall"
)

// Proved is a snapshot of spoq nodes.
type Proved interface {
	Head(context.Context) (*chain.Head, error)
	Proven() *chain.Head
}

// ErrNoProofs is for what only a ledger on spoq nodes can do.
var ErrNoProofs = errors.New("this wallet's ledger does not run on spoq nodes: `spoq network move` takes it there")

// Head returns the proved head of a snapshot, or [ErrNoProofs].
func Head(ctx context.Context, snapshot clients.Snapshot) (*chain.Head, error) {
	if p, ok := snapshot.(Proved); ok {
		return p.Head(ctx)
	}
	return nil, ErrNoProofs
}

// Proven returns the head of a snapshot that has been read with proofs, or nil.
func Proven(snapshot clients.Snapshot) *chain.Head {
	if p, ok := snapshot.(Proved); ok {
		return p.Proven()
	}
	return nil
}

type answer struct {
	info *nodeapi.Info
	err  error
}

// ask has all nodes say what they are, which proves nothing. One answer for
// each URL arrives, soonest first.
func ask(ctx context.Context, urls []string) <-chan answer {
	const patience = 15 * time.Second
	answers := make(chan answer, len(urls))
	for _, url := range urls {
		go func() {
			ctx, cancel := context.WithTimeout(ctx, patience)
			defer cancel()
			info, err := nodeclient.Probe(ctx, url, httpcall.New(nil))
			answers <- answer{info, err}
		}()
	}
	return answers
}

// ErrNoNode means that nothing answered, or only something without proofs.
var ErrNoNode = errors.New("no spoq node answers")

// Detect returns the network to ask these URLs for, if any of them answers as a
// spoq node. That is the given one or, if it is zero, the one that all name.
func Detect(ctx context.Context, urls []string, given entries.NetworkID) (entries.NetworkID, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var none, named entries.NetworkID
	var failures []string
	answers := ask(ctx, urls)
	for range urls {
		switch a := <-answers; {
		case a.err != nil:
			failures = append(failures, a.err.Error())
		case given != none:
			return given, nil
		case named != none && a.info.Network != named:
			return none, errors.New("the nodes name different networks: choose one with --network ID")
		default:
			named = a.info.Network
		}
	}
	if named == none {
		return none, fmt.Errorf("%w (%s)", ErrNoNode, strings.Join(failures, "; "))
	}
	return named, nil
}

// Running returns the names of the validators that any of these nodes is, or is
// connected to. It is their word: good against a mistake, and not against a lie.
func Running(ctx context.Context, urls []string, network entries.NetworkID) map[string]bool {
	running, answers := map[string]bool{}, ask(ctx, urls)
	for range urls {
		if a := <-answers; a.err == nil && a.info.Network == network {
			for _, name := range a.info.Running {
				running[name] = true
			}
		}
	}
	return running
}

// Prefetch has spoq nodes give the records of many assets in a few requests, so that
// the snapshot has them when they are read one by one. A failure shows then.
func (m Moment) Prefetch(ctx context.Context, assets []entries.Address) {
	if _, ok := m.Snapshot.(Proved); !ok || len(assets) < 2 {
		return
	}
	var addresses []entries.Address
	for _, a := range assets {
		addresses = append(addresses, a, a.Holdings(), a.Events(0))
	}
	_, _ = m.Read(ctx, addresses...)
}
