package keystore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spoqchain/spoq/internal/system/atomicfile"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
)

// Backup writes the whole wallet to a new file.
func (k *Keystore) Backup(ctx context.Context, path string) error {
	return atomicfile.Create(path, func(temporary *os.File) error {
		_, err := k.db.ExecContext(ctx, `VACUUM INTO ?`, temporary.Name())
		return err
	})
}

// Restore makes a wallet of a backup, in a folder that has none. It checks
// every record first.
func Restore(backup, dir string, passphrase func() (string, error)) error {
	if _, err := os.Stat(walletFile(dir)); err == nil {
		return fmt.Errorf("there is a wallet in %s: %w", dir, os.ErrExist)
	}
	// SQLite would apply the log to the restored file. It may hold the only copy
	// of some keys, so it is not ours to remove.
	if info, err := os.Stat(walletFile(dir) + "-wal"); err == nil && info.Size() > 0 {
		return fmt.Errorf("%s-wal is left of another wallet, and would damage this one: keep it with that wallet's file, or restore into another folder", walletFile(dir))
	}
	source, err := os.Open(backup)
	if err != nil {
		return badinput.Wrap(err)
	}
	defer source.Close()
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return atomicfile.Create(walletFile(dir), func(temporary *os.File) error {
		if _, err := io.Copy(temporary, source); err != nil {
			return err
		}
		err := checkBackup(temporary.Name(), passphrase)
		if err != nil && !errors.Is(err, ErrPassphrase) {
			return badinput.Errorf("%s is no whole backup of a wallet: %w", backup, err)
		}
		return err
	})
}

func checkBackup(path string, passphrase func() (string, error)) error {
	db, wrapped, err := openFile(path)
	if err != nil {
		return err
	}
	defer db.Close()
	master, err := unwrapMaster(wrapped, passphrase)
	if err != nil {
		return err
	}
	var integrity string
	if err := db.QueryRow(`PRAGMA integrity_check(1)`).Scan(&integrity); err != nil || integrity != "ok" {
		return errors.Join(errors.New("SQLite finds it damaged"), err)
	}
	keys := newKeystore("", db, master)
	if _, err := keys.Place(); err != nil {
		return err
	}
	if err := keys.eachRow(func(Row) {}); err != nil {
		return err
	}
	_, err = db.Exec(`PRAGMA journal_mode = WAL`) // a backup is written without
	return err
}
