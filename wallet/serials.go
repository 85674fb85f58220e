package wallet

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// A serialRow maps a serial to its position. It shows neither.
type serialRow struct {
	id     [16]byte
	masked int64
}

func (k *keystore) serialRow(root entries.Address, serial string, position entries.Position) serialRow {
	secret := digest.Derive(k.master, "wallet-serial", root[:], []byte(serial))
	return serialRow{[16]byte(secret[:]), int64(binary.BigEndian.Uint64(secret[16:]) ^ uint64(position))}
}

// putSerials adds to a root's index, and notes the positions that it now covers.
func (k *keystore) putSerials(ctx context.Context, root entries.Address, serials []serialRow, covered entries.Ranges) error {
	indexed, err := indexedTable.get(k, root)
	if err != nil {
		return err
	}
	if indexed != nil {
		covered = entries.Union(slices.Concat(covered, *indexed))
	}
	slices.SortFunc(serials, func(a, b serialRow) int { return bytes.Compare(a.id[:], b.id[:]) })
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
		return putRows(tx, []row{indexedTable.row(k, root, covered)})
	})
}

// index reads the products within a set that the wallet has not read before.
func (w *Wallet) index(ctx context.Context, t *tree, within entries.Ranges) error {
	indexed, err := indexedTable.get(w.keys, t.address)
	if err != nil {
		return err
	}
	if indexed != nil {
		within = within.Without(*indexed)
	}
	if len(within) == 0 {
		return nil
	}
	var serials []serialRow
	err = t.products(ctx, within, func(n *node) error {
		serials = append(serials, w.keys.serialRow(t.address, n.entry.Product.Serial, *n.Position))
		return nil
	})
	if err != nil {
		return err
	}
	return w.keys.putSerials(ctx, t.address, serials, within)
}

// locate returns the positions of serials, all of which must be in the set.
func (s *session) locate(ctx context.Context, t *tree, a *asset, within entries.Ranges, serials []string) ([]entries.Position, error) {
	if err := s.index(ctx, t, within); err != nil {
		return nil, err
	}
	query, err := s.keys.db.PrepareContext(ctx, `SELECT position FROM serials WHERE id = ?`)
	if err != nil {
		return nil, err
	}
	defer query.Close()
	positions := make([]entries.Position, len(serials))
	for i, serial := range serials {
		mask := s.keys.serialRow(t.address, serial, 0)
		var masked int64
		if err := query.QueryRow(mask.id[:]).Scan(&masked); errors.Is(err, sql.ErrNoRows) {
			return nil, fmt.Errorf("%v has no product with the serial %q: see `spoq show --products`", a, serial)
		} else if err != nil {
			return nil, err
		}
		if positions[i] = entries.Position(masked ^ mask.masked); !within.Contains(positions[i]) {
			return nil, fmt.Errorf("%v no longer holds the product %q: it has been unpacked or split off", a, serial)
		}
	}
	return positions, nil
}

// cells returns the stretches of positions that move with the serials.
func (s *session) cells(ctx context.Context, t *tree, a *asset, within entries.Ranges, serials []string) (entries.Ranges, error) {
	positions, err := s.locate(ctx, t, a, within, serials)
	if err != nil {
		return nil, err
	}
	var cells []entries.Range
	err = t.leaves(ctx, points(positions...), func(n *node) error {
		cells = append(cells, n.Range)
		return nil
	})
	return entries.Union(cells).Intersect(within), err
}

// serialSet returns the serials in order, and as one field of an intent.
func serialSet(serials []string) ([]string, []byte, error) {
	if len(serials) == 0 {
		return nil, nil, badInput("the list of serials is empty")
	}
	sorted := slices.Sorted(slices.Values(serials))
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return nil, nil, badInput("the serial %q is listed twice", sorted[i])
		}
	}
	return sorted, must(recordEncoder.Marshal(sorted)), nil
}
