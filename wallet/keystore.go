package wallet

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"database/sql"
	"errors"
	"fmt"
	"math"

	"github.com/fxamacker/cbor/v2"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

var format = sqlite.Format{Name: "wallet", ID: 0x73707157, Mode: 0o600, Migrations: []string{`
	CREATE TABLE master (only INTEGER PRIMARY KEY CHECK (only = 1), value BLOB NOT NULL);
	CREATE TABLE records (kind TEXT NOT NULL, id BLOB NOT NULL, value BLOB NOT NULL, UNIQUE (kind, id));
	CREATE TABLE serials (id BLOB PRIMARY KEY, position INTEGER NOT NULL) WITHOUT ROWID;
`}}

// A keystore is the wallet's file. Every record is sealed under a master key,
// and found by a keyed hash, so a passphrase need only protect that one key.
type keystore struct {
	db     *sql.DB
	master entries.Key
	aead   cipher.AEAD
}

func newKeystore(db *sql.DB, master entries.Key) *keystore {
	return &keystore{db, master, newAEAD(digest.Derive(master, "wallet-record"))}
}

func newAEAD(key entries.Key) cipher.AEAD {
	return must(cipher.NewGCMWithRandomNonce(must(aes.NewCipher(key[:]))))
}

// must is for calls that fail only on a wrong constant or Go type.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Records are CBOR maps keyed by field name, so renaming a field of a stored
// type needs a migration.
var (
	recordEncoder = must(cbor.CoreDetEncOptions().EncMode())
	recordDecoder = must(cbor.DecOptions{MaxArrayElements: math.MaxInt32}.DecMode())
)

// A table is one kind of record, with keys of type K.
type table[K ~[32]byte, V any] string

// only is the key of a table that has one record.
var only [32]byte

// A row is a sealed record on its way to the file. Without a value, it deletes.
type row struct {
	kind  string
	id    [32]byte
	value []byte
}

func (t table[K, V]) id(k *keystore, key K) [32]byte {
	raw := [32]byte(key)
	return digest.Derive(k.master, "wallet-id", []byte(t), raw[:])
}

func (t table[K, V]) row(k *keystore, key K, value V) row {
	id := t.id(k, key)
	return row{string(t), id, k.aead.Seal(nil, nil, must(recordEncoder.Marshal(value)), id[:])}
}

func (t table[K, V]) deletion(k *keystore, key K) row { return row{kind: string(t), id: t.id(k, key)} }

func (t table[K, V]) open(k *keystore, id, sealed []byte) (*V, error) {
	value := new(V)
	plain, err := k.aead.Open(nil, nil, sealed, id)
	if err != nil || recordDecoder.Unmarshal(plain, value) != nil {
		return nil, fmt.Errorf("the wallet's file is damaged in its table %s: restore a backup", string(t))
	}
	return value, nil
}

// get returns a record, or nil.
func (t table[K, V]) get(k *keystore, key K) (*V, error) {
	id := t.id(k, key)
	var sealed []byte
	err := k.db.QueryRow(`SELECT value FROM records WHERE kind = ? AND id = ?`, string(t), id[:]).Scan(&sealed)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return t.open(k, id[:], sealed)
}

// all returns the records, oldest first.
func (t table[K, V]) all(k *keystore) ([]*V, error) {
	rows, err := k.db.Query(`SELECT id, value FROM records WHERE kind = ? ORDER BY rowid`, string(t))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var values []*V
	for rows.Next() {
		var id, sealed []byte
		if err := rows.Scan(&id, &sealed); err != nil {
			return nil, err
		}
		value, err := t.open(k, id, sealed)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, rows.Err()
}

// put writes all of the rows, durably, or none.
func (k *keystore) put(rows ...row) error {
	err := sqlite.Update(context.Background(), k.db, func(tx *sql.Tx) error { return putRows(tx, rows) })
	if err != nil {
		return fmt.Errorf("writing to the wallet: %w", err)
	}
	return nil
}

func putRows(tx *sql.Tx, rows []row) error {
	for _, r := range rows {
		var err error
		if r.value == nil {
			_, err = tx.Exec(`DELETE FROM records WHERE kind = ? AND id = ?`, r.kind, r.id[:])
		} else {
			_, err = tx.Exec(`INSERT INTO records VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value`, r.kind, r.id[:], r.value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
