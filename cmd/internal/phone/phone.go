// Package phone is all that the built page decides: a text in, a screen out. It runs in
// the browser as WebAssembly, and touches the browser only through what [New] is given,
// so that tests can run it anywhere. docs/phone.md is the manual.
//
// It must not import net/http, or a prover: either would double the page's size.
package phone

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storeclient"
	"github.com/spoqchain/spoq/internal/system/webcall"
)

// Site is what a page is built for. It asks no other host, whatever a label says.
type Site struct {
	Network    entries.NetworkID `json:"network"`
	Nodes      []string          `json:"nodes"`
	Stores     []string          `json:"stores"`
	Checkpoint string            `json:"checkpoint,omitempty"`
}

// Validate returns the error that [New] would.
func (s Site) Validate() error {
	_, err := New(s, nil, noStorage{})
	return err
}

type noStorage struct{ Storage }

func (noStorage) Get(string) string { return "" }

// Storage is the browser's. It may lose anything at any time.
type Storage interface {
	// Get returns "" for a name that has no value, and Set with "" removes it.
	Get(name string) string
	Set(name, value string)
	Names() []string
}

const (
	storeTimeout = 8 * time.Second
	timeout      = 2 * time.Minute // for one step of the user's
)

// Phone is one tab. It is safe for concurrent use.
type Phone struct {
	network entries.NetworkID
	built   chain.Checkpoint // the site's, or zero
	nodes   *nodeclient.Client
	listed  []storeapi.Listed
	stores  map[string]*storeclient.Client
	storage Storage

	mu     sync.Mutex
	words  verdicttext.Words
	visit  *visit
	cancel context.CancelFunc // ends the step that is running
}

// New checks a site. It contacts no host.
func New(site Site, web webcall.Caller, storage Storage) (_ *Phone, err error) {
	if site.Network == (entries.NetworkID{}) {
		return nil, errors.New("the network's ID is all zeros")
	}
	p := &Phone{network: site.Network, stores: map[string]*storeclient.Client{}, storage: storage, cancel: func() {}}
	if site.Checkpoint != "" {
		if p.built, err = chain.ParseCheckpoint(site.Checkpoint); err != nil {
			return nil, err
		}
	}
	checkpoint := p.built
	if seen := p.seen(); seen.Height > checkpoint.Height {
		checkpoint = seen
	}
	save := func(c chain.Checkpoint) {
		if c.Height > p.seen().Height { // another tab may be ahead
			storage.Set(p.name("checkpoint"), c.String())
		}
	}
	if p.nodes, err = nodeclient.New(nodeclient.Config{Network: site.Network, URLs: site.Nodes, Checkpoint: &checkpoint, Save: save, Web: web}); err != nil {
		return nil, err
	}
	for i, url := range site.Stores {
		store, err := storeclient.New(url, web, storeTimeout)
		if err != nil {
			return nil, fmt.Errorf("store %d: %w", i+1, err)
		}
		name, _ := storeapi.Name(url) // New has checked it
		p.listed, p.stores[name] = append(p.listed, storeapi.Listed{Name: name, Getter: store}), store
	}
	return p, nil
}

// name returns a name in the storage, which pages of other networks may share.
func (p *Phone) name(what string) string { return "spoq/" + p.network.String() + "/" + what }

// seen returns the newest checkpoint that this browser has kept, or zero.
func (p *Phone) seen() chain.Checkpoint {
	checkpoint, _ := chain.ParseCheckpoint(p.storage.Get(p.name("checkpoint")))
	return checkpoint
}

// Speak sets the language of the screens that follow.
func (p *Phone) Speak(words verdicttext.Words) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.words = words
}
