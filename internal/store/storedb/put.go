package storedb

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// Put keeps all of the objects or none. Those that are new count against each
// of the quotas, and past one the error is [access.ErrQuota].
func (s *DB) Put(ctx context.Context, objects []access.Object, quotas ...access.Quota) error {
	for i, o := range objects {
		if err := o.Validate(); err != nil {
			return fmt.Errorf("entry %d: %w", i+1, err)
		}
	}
	if err := s.turn.Acquire(ctx, 1); err != nil {
		return err
	}
	defer s.turn.Release(1)
	return sqlite.Update(ctx, s.db, func(tx *sql.Tx) error {
		added, err := s.insert(tx, objects)
		if err != nil {
			return err
		}
		for _, quota := range quotas {
			if err := charge(tx, quota, added); err != nil {
				return err
			}
		}
		if s.blocks == nil {
			return nil
		}
		// After the quotas, so that a refused upload pins nothing, and before
		// the commit, so that no row points to a block that is not there.
		blocks := make([]access.Sealed, len(objects))
		for i, o := range objects {
			blocks[i] = o.Sealed
		}
		return s.blocks.Add(ctx, blocks...)
	})
}

// insert returns the size of the objects that were new. It replaces a damaged
// row, which is any that differs: a locator fixes both bytes and policy.
func (s *DB) insert(tx *sql.Tx, objects []access.Object) (added int64, err error) {
	insert, err := tx.Prepare(`INSERT INTO objects VALUES (?, ?, ?)
		ON CONFLICT DO UPDATE SET policy = excluded.policy, sealed = excluded.sealed
		WHERE policy != excluded.policy OR length(excluded.sealed) > 0 AND sealed != excluded.sealed`)
	if err != nil {
		return 0, err
	}
	defer insert.Close()
	for _, o := range objects {
		locator, policy, sealed := o.Sealed.Locator(), codec.Encode(o.Policy), []byte(o.Sealed)
		if s.blocks != nil {
			sealed = []byte{}
		}
		result, err := insert.Exec(locator[:], policy, sealed)
		if err != nil {
			return 0, err
		}
		rows, err := result.RowsAffected()
		if err != nil {
			return 0, err
		}
		added += rows * int64(len(policy)+len(o.Sealed))
	}
	return added, nil
}

func charge(tx *sql.Tx, quota access.Quota, bytes int64) error {
	if bytes == 0 {
		return nil
	}
	// The last epoch stays, for uploads that were judged just before it ended.
	if _, err := tx.Exec(`DELETE FROM accounts WHERE epoch < ? - 1`, quota.Epoch); err != nil {
		return err
	}
	var total uint64
	err := tx.QueryRow(`INSERT INTO accounts VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET bytes = bytes + excluded.bytes RETURNING bytes`,
		quota.Account[:], quota.Epoch, bytes).Scan(&total)
	if err == nil && total > quota.Bytes {
		return access.ErrQuota
	}
	return err
}
