package node

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
)

// A folder is a node's.
type folder string

// CardFile is the name of the card in a node's folder.
const CardFile = "card.txt"

const (
	settingsFile     = "settings.json"
	validatorKeyFile = "validator-key.pem"
	peerKeyFile      = "peer-key.pem"
	lockFile         = "lock"
	signedFolder     = "signed"
	dataFolder       = "data"
	originFile       = "origin" // this and the rest are in dataFolder
	stateFile        = "state.db"
	walFolder        = "wal"
)

// InputError is a wrong argument, or a file that cannot be used.
type InputError struct{ error }

func (e InputError) Unwrap() error { return e.error }

func badInput(format string, args ...any) error { return InputError{fmt.Errorf(format, args...)} }

func (f folder) path(names ...string) string {
	return filepath.Join(string(f), filepath.Join(names...))
}

// Init makes a node's keys, settings and card. It never replaces a key, so it
// finishes what an interrupted call began.
func Init(dir string, s Settings) (nodefile.Card, error) {
	f := folder(dir)
	if dir == "" {
		return nodefile.Card{}, badInput("a node needs a folder")
	}
	if exists(f.path(settingsFile)) {
		return nodefile.Card{}, fmt.Errorf("%s already holds a node: to change it, edit its %s", dir, settingsFile)
	}
	fresh := keys{newKey(), newKey()}
	_, err := fresh.card(&s)
	if err == nil {
		err = s.validate()
	}
	if err == nil {
		_, err = s.secure(f)
	}
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		return nodefile.Card{}, InputError{err}
	}
	if !exists(f.path(validatorKeyFile)) {
		if err := f.neverVoted(); err != nil {
			return nodefile.Card{}, err
		}
	}
	if err := errors.Join(createKey(f.path(validatorKeyFile), fresh.validator), createKey(f.path(peerKeyFile), fresh.peer)); err != nil {
		return nodefile.Card{}, err
	}
	k, err := f.keys()
	if err != nil {
		return nodefile.Card{}, err
	}
	card, err := f.renewCard(k, &s)
	if err != nil {
		return nodefile.Card{}, err
	}
	file, err := s.file()
	if err != nil {
		return nodefile.Card{}, err
	}
	return card, atomicfile.Create(f.path(settingsFile), atomicfile.Bytes(file))
}

// renewCard makes the card agree with the settings.
func (f folder) renewCard(k keys, s *Settings) (nodefile.Card, error) {
	card, err := k.card(s)
	if err != nil {
		return card, badInput("%s: %w", f.path(settingsFile), err)
	}
	if there, err := os.ReadFile(f.path(CardFile)); err == nil && bytes.Equal(there, card.File()) {
		return card, nil
	}
	return card, replace(f.path(CardFile), atomicfile.Bytes(card.File()))
}

// lock keeps a second process from the node's keys and data.
func (f folder) lock() (*flock.Flock, error) {
	lock := flock.New(f.path(lockFile))
	held, err := lock.TryLock()
	if err == nil && !held {
		err = fmt.Errorf("the node in %s is already running", f)
	}
	return lock, err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func replace(path string, write func(*os.File) error) error {
	draft, err := atomicfile.Prepare(path, write)
	if err != nil {
		return err
	}
	return draft.Replace()
}

// makeFolder makes a folder that appears whole or not at all.
func makeFolder(path string, fill func(draft string) error) error {
	draft := path + ".part"
	if err := errors.Join(os.RemoveAll(draft), os.Mkdir(draft, 0o700)); err != nil {
		return err
	}
	if err := fill(draft); err != nil {
		return errors.Join(err, os.RemoveAll(draft))
	}
	if err := os.Rename(draft, path); err != nil {
		return err
	}
	parent, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	_ = parent.Sync() // not every system can
	return parent.Close()
}
