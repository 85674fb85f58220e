package node

import (
	"errors"
	"fmt"
	"path/filepath"
	"sync/atomic"

	dbm "github.com/cometbft/cometbft-db"
	"github.com/cometbft/cometbft/config"
	"github.com/cometbft/cometbft/store"

	"github.com/spoqchain/spoq/internal/core/chain"
)

// blocks is CometBFT's databases.
type blocks struct {
	byID  map[string]*database
	store *store.BlockStore // its height is that of the start
}

func openBlocks(dir string) (*blocks, error) {
	b := &blocks{byID: map[string]*database{}}
	for _, id := range []string{"blockstore", "state", "evidence"} {
		db, err := openDatabase(filepath.Join(dir, "comet-"+id), id)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("the database %s in %s: %w", id, dir, err), b.close())
		}
		b.byID[id] = &database{DB: db}
	}
	b.store = store.NewBlockStore(b.byID["blockstore"])
	return b, nil
}

// openDatabase makes a new one aside, since LevelDB takes half of one for damage.
func openDatabase(dir, id string) (dbm.DB, error) {
	if !exists(dir) {
		err := makeFolder(dir, func(draft string) error {
			db, err := dbm.NewGoLevelDB(id, draft)
			if err != nil {
				return err
			}
			return db.Close()
		})
		if err != nil {
			return nil, err
		}
	}
	return dbm.NewGoLevelDB(id, dir)
}

func (b *blocks) provide(wanted *config.DBContext) (dbm.DB, error) {
	if db := b.byID[wanted.ID]; db != nil {
		return db, nil
	}
	return nil, fmt.Errorf("a node has no database %q", wanted.ID)
}

func (b *blocks) close() (err error) {
	for _, db := range b.byID {
		db.closed.Store(true)
		err = errors.Join(err, db.DB.Close())
	}
	return err
}

// seal uses the commit that this node saw, which is there a block before the
// one that the chain records.
func (b *blocks) seal(height uint64) (*chain.Seal, error) {
	meta, commit := b.store.LoadBlockMeta(int64(height)), b.store.LoadSeenCommit(int64(height))
	if meta == nil || commit == nil {
		return nil, fmt.Errorf("the node lacks block %d", height)
	}
	return newSeal(&meta.Header, commit)
}

// A database outlasts CometBFT, whose gossip still reads for a moment after it
// has stopped, and panics at an error.
type database struct {
	dbm.DB
	closed atomic.Bool
}

func (*database) Close() error { return nil }

func (d *database) Get(key []byte) ([]byte, error) {
	value, err := d.DB.Get(key)
	if err != nil && d.closed.Load() {
		return nil, nil
	}
	return value, err
}
