package wallet

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// ErrInput marks an error in a call's arguments, or a file that is unreadable.
var ErrInput = badinput.Err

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

	// Force turns these refusals into warnings: to sign a second founding, to close
	// a folder that holds other networks too, to sign a change after which the
	// validators that are known to run are no quorum, to build in a flagged part,
	// and to recover from a journal that is not whole. It has [Wallet.Configure]
	// write to the journal's store whatever that lacks.
	Force bool

	// Ledger and Store, if set, replace those of the settings. The wallet does
	// not close them.
	Ledger clients.Ledger
	Store  clients.Store
}

// Wallet is an open wallet. It is safe for concurrent use.
type Wallet struct {
	dir     string
	keys    *keystore.Keystore
	options Options

	mu       sync.Mutex
	settings Settings
	ledger   clients.Ledger // opened at first use
	memory   *ledger.Memory
	stores   *stores.Set
	unsynced atomic.Pointer[failure] // the last to read the journal
}

// Create makes a wallet in a folder that has none, and opens it. For a folder
// that has one, the error wraps [os.ErrExist].
func Create(ctx context.Context, dir string, settings Settings, options Options) (*Wallet, error) {
	if err := keystore.Absent(dir); err != nil {
		return nil, err
	}
	w := &Wallet{dir: dir, options: options}
	settings, seen, err := w.probe(ctx, settings, nil)
	if err != nil {
		return nil, err
	}
	if w.keys, err = keystore.Create(ctx, dir, settings.row); err != nil {
		return nil, err
	}
	return w.start(settings, seen)
}

// start makes a new wallet ready, given what its probe found.
func (w *Wallet) start(settings Settings, seen *chain.Checkpoint) (*Wallet, error) {
	w.use(settings)
	if err := w.attached(seen); err != nil {
		return nil, errors.Join(err, w.Close())
	}
	return w, nil
}

// Open opens the wallet in a folder. If there is none, the error wraps
// [os.ErrNotExist].
func Open(dir string, options Options) (*Wallet, error) {
	keys, err := keystore.Open(dir, options.Passphrase)
	if err != nil {
		return nil, err
	}
	w := &Wallet{dir: dir, keys: keys, options: options}
	settings, err := w.storedSettings()
	if err != nil {
		return nil, errors.Join(err, keys.Close())
	}
	w.use(settings)
	return w, nil
}

// Close closes the wallet and the ledger and stores that it opened.
func (w *Wallet) Close() error { return errors.Join(w.disconnect(), w.keys.Close()) }

func (w *Wallet) warn(format string, args ...any) {
	if w.options.Warn != nil {
		w.options.Warn(fmt.Sprintf(format, args...))
	}
}

// guard refuses what is most likely a mistake, unless it is forced.
func (w *Wallet) guard(doubt string) error {
	if !w.options.Force {
		return fmt.Errorf("%s; to go on regardless, add --force", doubt)
	}
	w.warn("%s", doubt)
	return nil
}

func (w *Wallet) progress(done, total int) {
	if w.options.Progress != nil {
		w.options.Progress(done, total)
	}
}
