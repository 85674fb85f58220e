package node

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/spoqchain/spoq/cmd/internal/node/statedb"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
)

// An origin is what a node keeps of its founding file, besides the first state.
type origin struct {
	_       struct{} `cbor:",toarray"`
	Network entries.NetworkID
	Roster  chain.Roster
}

// Joining is what [Join] needs besides the founding file.
type Joining struct {
	Peers []nodefile.Card   // to call besides the founders
	Dial  map[string]string // to add to [Settings.Dial]
}

// Joined says what a node has joined.
type Joined struct {
	Network entries.NetworkID `json:"network"`
	Founder bool              `json:"founder"`
	Peers   []Peer            `json:"peers"`
}

// Join checks a founding file by replaying its history, and makes that the
// node's first state. Given the same founding again it only adds peers, whom
// the node calls from its next start.
func Join(dir string, file io.Reader, with Joining) (*Joined, error) {
	f := folder(dir)
	s, err := f.settings()
	if err != nil {
		return nil, err
	}
	k, err := f.keys()
	if err != nil {
		return nil, err
	}
	founding, history, err := nodefile.ReadFounding(file)
	if err != nil {
		return nil, InputError{err}
	}
	fresh := !exists(f.path(dataFolder))
	if fresh {
		// A founder's address that was edited since is kept.
		s.addPeers(k, founding.Cards, false)
	} else if err := f.checkOrigin(founding); err != nil {
		return nil, err
	}
	s.addPeers(k, with.Peers, true)
	if s.Dial == nil {
		s.Dial = map[string]string{}
	}
	maps.Copy(s.Dial, with.Dial)
	if err := s.validate(); err != nil {
		return nil, InputError{err}
	}
	joined := &Joined{Network: founding.Network, Peers: s.Peers}
	joined.Founder = slices.ContainsFunc(founding.Cards, func(c nodefile.Card) bool { return c.Key == public(k.validator) })
	if !fresh {
		return joined, f.saveSettings(&s)
	}
	lock, err := f.lock()
	if err != nil {
		return nil, err
	}
	defer lock.Close()
	return joined, makeFolder(f.path(dataFolder), func(draft string) error {
		if err := makeData(draft, founding, history); err != nil {
			return err
		}
		return f.saveSettings(&s)
	})
}

// addPeers adds the cards of other nodes. With update, that of a known peer replaces it.
func (s *Settings) addPeers(own keys, cards []nodefile.Card, update bool) {
	for _, c := range cards {
		peer := Peer{Name: c.Name, Key: c.PeerKey, Address: c.Address}
		switch i := slices.IndexFunc(s.Peers, func(p Peer) bool { return p.Key == peer.Key }); {
		case peer.Key == public(own.peer):
		case i < 0:
			s.Peers = append(s.Peers, peer)
		case update:
			s.Peers[i] = peer
		}
	}
}

func (f folder) saveSettings(s *Settings) error {
	file, err := s.file()
	if err != nil {
		return err
	}
	return replace(f.path(settingsFile), atomicfile.Bytes(file))
}

func (f folder) origin() (*origin, error) {
	path := f.path(dataFolder, originFile)
	file, err := os.ReadFile(path)
	if !exists(f.path(dataFolder)) {
		return nil, badInput("the node in %s has no network yet: give it one with `spoq node join`", f)
	} else if err != nil {
		return nil, err
	}
	o, err := codec.Decode[origin](file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return o, nil
}

func (f folder) checkOrigin(founding *nodefile.Founding) error {
	o, err := f.origin()
	if err == nil && o.Roster.Chain != founding.Approved.Roster.Chain {
		return fmt.Errorf("the node in %s has joined another chain, of the network %v: make a new node for this one", f, o.Network)
	}
	return err
}

// makeData fills a folder with the state that a founding leads to.
func makeData(dir string, founding *nodefile.Founding, history nodefile.History) (err error) {
	db, err := statedb.Open(filepath.Join(dir, stateFile), true)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	state, err := machine.StartWith(founding.Network, db.Tip().Tree, history, func(payloads [][]byte, block *machine.Block) (_ merkle.Tree, err error) {
		if db.Add(statedb.Version{Tree: block.State}, logged(payloads, block)...); db.Full() {
			err = db.Save()
		}
		return db.Tip().Tree, err
	})
	if err == nil {
		state, err = machine.Found(founding.Network, state, &founding.Founding)
	}
	if err != nil {
		return fmt.Errorf("the founding cannot start a node: %w", err)
	}
	db.Add(statedb.Version{Tree: state})
	if err := db.Save(); err != nil {
		return err
	}
	o := origin{Network: founding.Network, Roster: founding.Approved.Roster}
	return atomicfile.Create(filepath.Join(dir, originFile), atomicfile.Bytes(codec.Encode(o)))
}

// logged returns those of a block's transactions that it added to the log.
func logged(transactions [][]byte, block *machine.Block) (payloads []statedb.Logged) {
	for i, result := range block.Results {
		if result.Place != nil {
			payloads = append(payloads, statedb.Logged{Payload: transactions[i], Hash: result.Hash, Place: *result.Place})
		}
	}
	return payloads
}
