package ledger

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
)

// A Location is the part of a wallet's settings that says where its ledger is.
type Location struct {
	Ledger   []string // one folder, or URLs
	RelayKey string
	Network  entries.NetworkID

	// Nodes says that the URLs are spoq nodes. Otherwise they are Sawtooth's.
	Nodes      bool
	MaxAge     time.Duration
	Checkpoint *chain.Checkpoint      // no older state is accepted
	Save       func(chain.Checkpoint) // receives each newer one
}

// IsURL tells a server's location from a folder's.
func IsURL(location string) bool { return strings.Contains(location, "://") }

var hostAndPort = regexp.MustCompile(`^(?:.*@)?((?:[\w.-]+|\[[0-9a-fA-F:]+\]):\d{2,5})$`)

// nodeIn returns the HOST:PORT in a folder's path that is likely a URL without
// its scheme, or "". It leaves out a password, and passes over parents that exist.
func nodeIn(path string) string {
	for {
		if match := hostAndPort.FindStringSubmatch(filepath.Base(path)); match != nil {
			return match[1]
		}
		parent := filepath.Dir(path)
		if _, err := os.Stat(parent); err == nil || parent == path {
			return ""
		}
		path = parent
	}
}

// Open returns the ledger at a location. With create, it makes a
// folder's ledger if there is none.
func Open(s Location, create bool) (clients.Ledger, error) {
	folder := slices.IndexFunc(s.Ledger, func(location string) bool { return !IsURL(location) })
	if folder < 0 && s.Nodes {
		return openNodes(s)
	} else if folder < 0 {
		return openSawtooth(s)
	}
	switch node := nodeIn(s.Ledger[folder]); {
	case node != "":
		return nil, badinput.Errorf("%s looks like a node and not a folder: write it as http://%[1]s", node)
	case len(s.Ledger) > 1:
		return nil, badinput.Errorf("a ledger is one folder, or the URLs of nodes: name no folder beside another ledger")
	case s.Nodes:
		return nil, errors.New("a ledger in a folder gives no proofs, and this wallet requires them: name the URLs of spoq nodes")
	case s.RelayKey != "":
		return nil, badinput.Errorf(`a ledger in a folder has no use for a relay key: leave it out, or drop it with --relay-key ""`)
	}
	open := local.OpenLedger
	if create {
		open = local.CreateLedger
	}
	ledger, err := open(s.Ledger[0])
	if err != nil {
		return nil, err
	}
	return ledger, nil
}

func openNodes(s Location) (clients.Ledger, error) {
	if s.RelayKey != "" {
		return nil, badinput.Errorf(`spoq nodes have no use for a relay key: leave it out, or drop it with --relay-key ""`)
	}
	ledger, err := nodeclient.New(nodeclient.Config{Network: s.Network, URLs: s.Ledger, MaxAge: s.MaxAge, Checkpoint: s.Checkpoint, Save: s.Save, Web: httpcall.New(nil)})
	if err != nil {
		return nil, badinput.Wrap(err)
	}
	return ledger, nil
}

func openSawtooth(s Location) (_ clients.Ledger, err error) {
	config := sawtooth.Config{URLs: s.Ledger, Network: s.Network}
	if s.RelayKey != "" {
		if config.Relay, err = readRelayKey(s.RelayKey); err != nil {
			return nil, err
		}
	}
	ledger, err := sawtooth.Open(config)
	if err != nil {
		return nil, badinput.Wrap(err)
	}
	return ledger, nil
}

func readRelayKey(path string) (*sawtooth.RelayKey, error) {
	const maxFile = 1 << 10
	var data []byte
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxFile))
	}
	// The path is not quoted: a key typed in place of its file would be in it.
	if cause, ok := errors.AsType[*os.PathError](err); ok {
		err = cause.Err
	}
	if err != nil {
		return nil, badinput.Errorf("the relay key's file cannot be read (%v): name the file with `spoq init --relay-key`", err)
	}
	key, err := sawtooth.ParseRelayKey(data)
	if err != nil {
		return nil, badinput.Errorf("%s: %w", path, err)
	}
	return key, nil
}
