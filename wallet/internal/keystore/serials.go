package keystore

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/binary"
	"math"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// A SerialRow maps a serial to its position. It shows neither. Where products share a
// serial, the IDs of all but the first are lengthened by their masked positions.
type SerialRow struct {
	id     [16]byte
	masked int64
}

// SerialRow returns the row for one of a root's products.
func (k *Keystore) SerialRow(root entries.Address, serial string, position entries.Position) SerialRow {
	secret := digest.Derive(k.master, "wallet-serial", root[:], []byte(serial))
	return SerialRow{[16]byte(secret[:]), int64(binary.BigEndian.Uint64(secret[16:]) ^ uint64(position))}
}

// PutSerials adds to a root's index, and notes the positions that it now covers.
func (k *Keystore) PutSerials(ctx context.Context, root entries.Address, serials []SerialRow, covered entries.Ranges) error {
	indexed, err := Indexed.Get(k, root)
	if err != nil {
		return err
	}
	if indexed != nil {
		covered = entries.Union(slices.Concat(covered, *indexed))
	}
	slices.SortFunc(serials, func(a, b SerialRow) int { return bytes.Compare(a.id[:], b.id[:]) })
	return sqlite.Update(ctx, k.db, func(tx *sql.Tx) error {
		insert, err := tx.Prepare(`INSERT OR IGNORE INTO serials VALUES (?, ?)`)
		if err != nil {
			return err
		}
		defer insert.Close()
		for _, s := range serials {
			result, err := insert.Exec(s.id[:], s.masked)
			if err != nil {
				return err
			}
			if added, _ := result.RowsAffected(); added == 0 { // SQLite always knows
				if _, err := insert.Exec(slices.Concat(s.id[:], digest.Number(uint64(s.masked))), s.masked); err != nil {
					return err
				}
			}
		}
		return putRows(tx, []Row{Indexed.Row(k, root, covered)})
	})
}

// A SerialIndex reads one root's index.
type SerialIndex struct {
	*sql.Stmt
	keys *Keystore
	root entries.Address
}

// SerialIndex returns a root's, which the caller closes.
func (k *Keystore) SerialIndex(ctx context.Context, root entries.Address) (SerialIndex, error) {
	query, err := k.db.PrepareContext(ctx, `SELECT DISTINCT position FROM serials WHERE id BETWEEN ? AND ?`)
	return SerialIndex{query, k, root}, err
}

// Positions returns those of the products with a serial.
func (x SerialIndex) Positions(serial string) (positions []entries.Position, err error) {
	mask := x.keys.SerialRow(x.root, serial, 0)
	rows, err := x.Query(mask.id[:], slices.Concat(mask.id[:], digest.Number(math.MaxUint64)))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var masked int64
		if err := rows.Scan(&masked); err != nil {
			return nil, err
		}
		positions = append(positions, entries.Position(masked^mask.masked))
	}
	return positions, rows.Err()
}
