package keystore

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// A SerialRow maps a serial to its position. It shows neither.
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
		insert, err := tx.Prepare(`INSERT OR REPLACE INTO serials VALUES (?, ?)`)
		if err != nil {
			return err
		}
		defer insert.Close()
		for _, s := range serials {
			if _, err := insert.Exec(s.id[:], s.masked); err != nil {
				return err
			}
		}
		return putRows(tx, []Row{Indexed.Row(k, root, covered)})
	})
}

// Positions returns the positions of a root's serials, up to the first serial
// that is not in its index.
func (k *Keystore) Positions(ctx context.Context, root entries.Address, serials []string) ([]entries.Position, error) {
	query, err := k.db.PrepareContext(ctx, `SELECT position FROM serials WHERE id = ?`)
	if err != nil {
		return nil, err
	}
	defer query.Close()
	positions := make([]entries.Position, 0, len(serials))
	for _, serial := range serials {
		mask := k.SerialRow(root, serial, 0)
		var masked int64
		if err := query.QueryRow(mask.id[:]).Scan(&masked); errors.Is(err, sql.ErrNoRows) {
			break
		} else if err != nil {
			return nil, err
		}
		positions = append(positions, entries.Position(masked^mask.masked))
	}
	return positions, nil
}
