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
	"github.com/spoqchain/spoq/wallet/internal/journal"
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
	journal.Row
	local bool
}

// Local returns the row as one that other machines do not get.
func (r Row) Local() Row {
	r.local = true
	return r
}

func (r Row) shared() bool { return !r.local && !localTables[r.Kind] }

func (t Table[K, V]) id(k *Keystore, key K) [32]byte {
	raw := [32]byte(key)
	return digest.Derive(k.master, "wallet-id", []byte(t), raw[:])
}

// Row seals a record.
func (t Table[K, V]) Row(k *Keystore, key K, value V) Row {
	id := t.id(k, key)
	return Row{Row: journal.Row{Kind: string(t), ID: id, Sealed: k.aead.Seal(nil, nil, Encode(value), id[:])}}
}

// Deletion returns the row that removes a record from this file alone.
func (t Table[K, V]) Deletion(k *Keystore, key K) Row {
	return Row{Row: journal.Row{Kind: string(t), ID: t.id(k, key)}}.Local()
}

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

// PutIf writes a local record, unless there is one that it does not replace. It needs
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
func (t Table[K, V]) All(k *Keystore) (values []*V, err error) {
	if err := t.Each(k, func(value *V) { values = append(values, value) }); err != nil {
		return nil, err
	}
	return values, nil
}

// Each is [Table.All] for a table that need not fit in memory.
func (t Table[K, V]) Each(k *Keystore, visit func(*V)) error {
	rows, err := k.db.Query(`SELECT id, value FROM records WHERE kind = ? ORDER BY rowid`, string(t))
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var id, sealed []byte
		if err := rows.Scan(&id, &sealed); err != nil {
			return err
		}
		value, err := t.open(k, id, sealed)
		if err != nil {
			return err
		}
		visit(value)
	}
	return rows.Err()
}

// Any reports whether the table has a record.
func (t Table[K, V]) Any(k *Keystore) (found bool, err error) {
	err = k.db.QueryRow(`SELECT EXISTS (SELECT 1 FROM records WHERE kind = ?)`, string(t)).Scan(&found)
	return found, err
}

func putRows(tx *sql.Tx, rows []Row) error {
	insert, err := tx.Prepare(`INSERT INTO records VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value`)
	if err != nil {
		return err
	}
	defer insert.Close()
	for _, r := range rows {
		if r.Sealed == nil {
			_, err = tx.Exec(`DELETE FROM records WHERE kind = ? AND id = ?`, r.Kind, r.ID[:])
		} else {
			_, err = insert.Exec(r.Kind, r.ID[:], r.Sealed)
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
