package wallet

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/rogpeppe/go-internal/lockedfile"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// Settings say where a wallet's ledger and stores are. They are kept in it.
type Settings struct {
	// Ledger is one folder, or the URLs of one or more Sawtooth nodes.
	Ledger []string `json:"ledger"`
	// RelayKey is the file of a Sawtooth key that a permissioned chain admits.
	// Without one, each payload travels under a throwaway key.
	RelayKey string `json:"relay_key,omitempty"`
	// Stores are folders or URLs. The wallet writes to the first and reads from
	// all. The default is the ledger's folder.
	Stores []string `json:"stores"`
	// Network is the one network that the wallet trusts. If it is zero, the
	// wallet takes the ledger's only network at first contact.
	Network entries.NetworkID `json:"network,omitzero"`
}

// Options adjust one use of a wallet. The zero value is fine.
type Options struct {
	// Passphrase is called if the wallet has one.
	Passphrase func() (string, error)
	// Warn receives one line for each doubt that stops nothing.
	Warn func(string)
	// Progress is called during long work, from one goroutine at a time.
	Progress func(done, total int)

	// ListedStoresOnly has the wallet contact no store but those of its settings,
	// whatever a label or a hand-over says. Without it, they can lead it to
	// public https addresses and, with an embedded ledger, to loopback.
	ListedStoresOnly bool
	// LabelOnly has [Wallet.Verify] use none of the wallet's keys, so that its
	// report is fit for any stranger who has the label.
	LabelOnly bool

	// Ledger and Store, if set, replace those of the settings. The wallet does
	// not close them.
	Ledger clients.Ledger
	Store  clients.Store
}

// Wallet is an open wallet. It is safe for concurrent use.
type Wallet struct {
	dir     string
	keys    *keystore
	options Options

	mu       sync.Mutex
	settings Settings
	ledger   clients.Ledger // opened at first use
	stores   *stores
}

func walletFile(dir string) string { return filepath.Join(dir, "wallet.db") }

// Create makes a wallet in a folder that has none, and opens it. For a folder
// that has one, the error wraps [os.ErrExist].
func Create(ctx context.Context, dir string, settings Settings, options Options) (*Wallet, error) {
	if err := absent(dir); err != nil {
		return nil, err
	}
	w := &Wallet{dir: dir, options: options}
	settings, err := w.probe(ctx, settings)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	db, err := format.Open(walletFile(dir), true)
	if err != nil {
		return nil, err
	}
	w.keys = newKeystore(db, entries.NewKey())
	err = sqlite.Update(ctx, db, func(tx *sql.Tx) error {
		if _, err := tx.Exec(`INSERT INTO master VALUES (1, ?)`, wrapMaster(w.keys.master, "")); err != nil {
			return err
		}
		return putRows(tx, []row{settingsTable.row(w.keys, only, settings)})
	})
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	w.use(settings)
	return w, nil
}

// absent returns nil if a folder has no wallet, or only the start of one.
func absent(dir string) error {
	db, _, err := openFile(walletFile(dir))
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return errors.Join(fmt.Errorf("there is a wallet in %s: %w", dir, os.ErrExist), db.Close())
}

// openFile returns a wallet's database and its wrapped master key.
func openFile(path string) (*sql.DB, []byte, error) {
	db, err := format.Open(path, false)
	if err != nil {
		return nil, nil, err
	}
	var wrapped []byte
	if err = db.QueryRow(`SELECT value FROM master`).Scan(&wrapped); errors.Is(err, sql.ErrNoRows) {
		err = os.ErrNotExist
	}
	if err != nil {
		return nil, nil, errors.Join(err, db.Close())
	}
	return db, wrapped, nil
}

// Open opens the wallet in a folder. If there is none, the error wraps
// [os.ErrNotExist].
func Open(dir string, options Options) (*Wallet, error) {
	db, wrapped, err := openFile(walletFile(dir))
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("there is no wallet in %s: %w", dir, os.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	master, err := unwrapMaster(wrapped, options.Passphrase)
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	w := &Wallet{dir: dir, keys: newKeystore(db, master), options: options}
	settings, err := w.storedSettings()
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	w.use(settings)
	return w, nil
}

// Close closes the wallet and the ledger and stores that it opened.
func (w *Wallet) Close() error { return errors.Join(w.disconnect(), w.keys.db.Close()) }

// lock waits until no other goroutine or process is changing the wallet.
func (w *Wallet) lock() (unlock func(), err error) {
	file, err := lockedfile.OpenFile(filepath.Join(w.dir, "turn.lock"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	return func() { _ = file.Close() }, nil
}

func (w *Wallet) warn(format string, args ...any) {
	if w.options.Warn != nil {
		w.options.Warn(fmt.Sprintf(format, args...))
	}
}

func (w *Wallet) progress(done, total int) {
	if w.options.Progress != nil {
		w.options.Progress(done, total)
	}
}
