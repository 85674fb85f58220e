package wallet

import (
	"context"

	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// ErrPassphrase means that the wallet's passphrase is missing or wrong.
var ErrPassphrase = keystore.ErrPassphrase

// SetPassphrase protects the wallet with a passphrase, or with none if it is
// empty. A copy of the wallet's file that was made before keeps its old
// protection, and whoever opens that can open later ones too.
func (w *Wallet) SetPassphrase(ctx context.Context, passphrase string) error {
	return w.keys.SetPassphrase(ctx, passphrase)
}

// Backup writes the whole wallet to a new file that only its owner can read.
// The file has the wallet's passphrase. Without one, it holds every key bare.
func (w *Wallet) Backup(ctx context.Context, path string) error { return w.keys.Backup(ctx, path) }

// Restore makes a wallet of a backup, in a folder that has none. It checks
// every record first.
func Restore(backup, dir string, options Options) error {
	return keystore.Restore(backup, dir, options.Passphrase)
}
