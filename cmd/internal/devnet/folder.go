package devnet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
)

// What a devnet's folder holds, besides a folder and a log for each node.
const (
	lockFile     = "devnet.lock"
	planFile     = "devnet.json"
	foundingFile = "founding.txt"
	adminDir     = "admin"
	storeName    = "store"
)

const planVersion = 1

// A plan is what a devnet needs to resume. Its file is written before anything
// else, without a network, and again once the network is founded.
type plan struct {
	Version int               `json:"version"`
	Network entries.NetworkID `json:"network,omitzero"`
	Store   string            `json:"store,omitempty"`
	Nodes   []addresses       `json:"nodes,omitempty"`
	// Connected is set once the administrator's wallet knows the URLs.
	Connected bool `json:"connected,omitempty"`
}

type addresses struct {
	API  string `json:"api"`
	Peer string `json:"peer"`
}

func (p plan) founded() bool { return p.Network != entries.NetworkID{} }

func (p plan) addresses() []string {
	all := []string{p.Store}
	for _, n := range p.Nodes {
		all = append(all, n.API, n.Peer)
	}
	return all
}

func (p plan) urls() (urls []string) {
	for _, n := range p.Nodes {
		urls = append(urls, "http://"+n.API)
	}
	return urls
}

func nodeName(i int) string { return fmt.Sprint("node", i+1) }

// A folder is the absolute path of a devnet.
type folder string

func (f folder) path(name string) string { return filepath.Join(string(f), name) }

// claim makes the folder or checks that it is a devnet's, and locks it.
func (f folder) claim() (*flock.Flock, error) {
	if err := os.MkdirAll(string(f), 0o700); err != nil {
		return nil, InputError{err}
	}
	files, err := os.ReadDir(string(f))
	if err != nil {
		return nil, InputError{err}
	}
	planned := slices.ContainsFunc(files, func(e os.DirEntry) bool { return e.Name() == planFile })
	for _, file := range files {
		if draft := strings.HasPrefix(file.Name(), ".spoq-"); !planned && !draft && file.Name() != lockFile {
			return nil, InputError{fmt.Errorf("%s holds other files than a devnet's: name a new or empty folder", f)}
		}
	}
	lock := flock.New(f.path(lockFile))
	held, err := lock.TryLock()
	if err == nil && !held {
		err = fmt.Errorf("a devnet is already running in %s", f)
	}
	return lock, err
}

// load returns the folder's plan. If it has none, the error wraps [os.ErrNotExist].
func (f folder) load() (plan, error) {
	file, err := os.Open(f.path(planFile))
	if err != nil {
		return plan{}, err
	}
	defer file.Close()
	p, err := parsePlan(file)
	if err != nil {
		return p, InputError{fmt.Errorf("%s %w", file.Name(), err)}
	}
	return p, nil
}

func parsePlan(r io.Reader) (p plan, _ error) {
	err := json.NewDecoder(io.LimitReader(r, 1<<16)).Decode(&p)
	switch {
	case p.Version > planVersion:
		return p, fmt.Errorf("has version %d: use a newer spoq", p.Version)
	case err != nil || p.Version != planVersion || !p.founded() && (p.Store != "" || p.Nodes != nil || p.Connected):
		return p, errors.New("is damaged, or not a devnet's")
	case p.founded() && (len(p.Nodes) == 0 || len(p.Nodes) > MaxNodes || slices.ContainsFunc(p.addresses(), notLoopback)):
		return p, fmt.Errorf("must list a store and 1 to %d nodes, on loopback ports", MaxNodes)
	}
	return p, nil
}

func notLoopback(address string) bool {
	parsed, err := netip.ParseAddrPort(address)
	return err != nil || !parsed.Addr().IsLoopback() || parsed.Port() == 0
}

func (f folder) save(p plan) error {
	p.Version = planVersion
	draft, err := atomicfile.Prepare(f.path(planFile), func(file *os.File) error { return json.NewEncoder(file).Encode(p) })
	if err != nil {
		return err
	}
	return draft.Replace()
}

// clear removes what an interrupted founding left. No node has run on it.
func (f folder) clear() error {
	names := []string{foundingFile, adminDir}
	for i := range MaxNodes {
		names = append(names, nodeName(i))
	}
	for _, name := range names {
		if err := os.RemoveAll(f.path(name)); err != nil {
			return err
		}
	}
	return nil
}
