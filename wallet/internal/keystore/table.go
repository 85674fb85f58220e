package keystore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"

	"github.com/fxamacker/cbor/v2"

	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// Records are CBOR maps keyed by field name, so renaming a field of a stored
// type needs a migration.
var (
	recordEncoder = must(cbor.CoreDetEncOptions().EncMode())
	recordDecoder = must(cbor.DecOptions{MaxArrayElements: math.MaxInt32}.DecMode())
)

// Encode returns a value in the one encoding that a record of it has.
func Encode[V any](value V) []byte { return must(recordEncoder.Marshal(value)) }

// Decode reads what [Encode] wrote, or those of its fields that V has.
func Decode[V any](data []byte, into *V) error { return recordDecoder.Unmarshal(data, into) }

// A Table is one kind of record, with keys of type K.
type Table[K ~[32]byte, V any] string

// Only is the key of a table that has one record.
var Only [32]byte

// A Row is a sealed record on its way to the file. Without a value, it deletes.
type Row struct {
	kind  string
	id    [32]byte
	value []byte
}

func (t Table[K, V]) id(k *Keystore, key K) [32]byte {
	raw := [32]byte(key)
	return digest.Derive(k.master, "wallet-id", []byte(t), raw[:])
}

// Row seals a record.
func (t Table[K, V]) Row(k *Keystore, key K, value V) Row {
	id := t.id(k, key)
	return Row{string(t), id, k.aead.Seal(nil, nil, Encode(value), id[:])}
}

// Deletion returns the row that removes a record.
func (t Table[K, V]) Deletion(k *Keystore, key K) Row { return Row{kind: string(t), id: t.id(k, key)} }

func (t Table[K, V]) open(k *Keystore, id, sealed []byte) (*V, error) {
	value := new(V)
	plain, err := k.aead.Open(nil, nil, sealed, id)
	if err != nil || Decode(plain, value) != nil {
		return nil, fmt.Errorf("the wallet's file is damaged in its table %s: restore a backup", string(t))
	}
	return value, nil
}

// Get returns a record, or nil.
func (t Table[K, V]) Get(k *Keystore, key K) (*V, error) { return t.get(k, k.db, key) }

// PutIf writes a record, unless there is one that it does not replace. It needs
// no [Keystore.Lock].
func (t Table[K, V]) PutIf(k *Keystore, key K, value V, replaces func(old *V) bool) error {
	return sqlite.Update(context.Background(), k.db, func(tx *sql.Tx) error {
		old, err := t.get(k, tx, key)
		if err != nil || old != nil && !replaces(old) {
			return err
		}
		return putRows(tx, []Row{t.Row(k, key, value)})
	})
}

type rowQuerier interface {
	QueryRow(query string, args ...any) *sql.Row
}

func (t Table[K, V]) get(k *Keystore, db rowQuerier, key K) (*V, error) {
	id := t.id(k, key)
	var sealed []byte
	err := db.QueryRow(`SELECT value FROM records WHERE kind = ? AND id = ?`, string(t), id[:]).Scan(&sealed)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return t.open(k, id[:], sealed)
}

// All returns the records, oldest first.
func (t Table[K, V]) All(k *Keystore) ([]*V, error) {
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

// Put writes all of the rows, durably, or none.
func (k *Keystore) Put(rows ...Row) error {
	err := sqlite.Update(context.Background(), k.db, func(tx *sql.Tx) error { return putRows(tx, rows) })
	if err != nil {
		return fmt.Errorf("writing to the wallet: %w", err)
	}
	return nil
}

func putRows(tx *sql.Tx, rows []Row) error {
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

// IsOnlyTable reports whether the file has no record but those of this table.
func (t Table[K, V]) IsOnlyTable(k *Keystore) (alone bool, err error) {
	err = k.db.QueryRow(`SELECT NOT EXISTS (SELECT 1 FROM records WHERE kind != ?)`, string(t)).Scan(&alone)
	return alone, err
}
