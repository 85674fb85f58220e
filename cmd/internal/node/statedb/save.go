package statedb

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

const (
	// A save is due at either of these. They bound the memory that new branches
	// take, and the work after a kill.
	saveInterval = 10 * time.Second
	saveBytes    = 512 << 10 // of payloads
	// With more payloads than this between two saves, only the versions that a
	// reader has had are written. The others stay in memory for some saves more,
	// for a reader that comes from another node.
	quietBytes = 64 << 10
	maxPassed  = 2

	// Old versions go at either of these.
	keepTime  = 5 * time.Minute
	keepBytes = 1 << 30 // of chunks written since
)

// saver is what the goroutine that adds blocks knows of past saves.
type saver struct {
	top, lastChunk int64
	savedAt        time.Time
	unsaved        int    // bytes of payloads
	saves          []mark // whose garbage an old version may still need
	kept           int    // the sum of their sizes
	oldest         uint64 // no version has fewer blocks
	writing        chan error
	failed         error
}

type mark struct {
	blocks uint64
	at     time.Time
	size   int
}

// A batch is one save.
type batch struct {
	*packer
	blocks, oldest uint64
	root           entries.Hash
	top, oldTop    int64
	// Chunks past lastLive are only in old versions.
	lastLive int64
	shared   map[int64]bool // the earlier chunks that the tip refers to
	payloads []Logged
}

// Full reports whether so much has been added that it is time to save.
func (db *DB) Full() bool { return db.unsaved >= saveBytes }

// Save starts to write the tip, once the save before it has ended. Its error is
// that of an earlier save.
func (db *DB) Save() error {
	if err := db.wait(); err != nil {
		return err
	}
	db.mu.Lock()
	b := db.pack()
	db.mu.Unlock()
	done := make(chan error, 1)
	db.writing = done
	go func() { done <- db.write(b) }()
	return nil
}

func (db *DB) wait() error {
	if db.writing != nil {
		if err := <-db.writing; err != nil {
			db.failed = fmt.Errorf("saving the node's state: %w", err)
		}
		db.writing = nil
	}
	return db.failed
}

// pack turns all that is only in memory into chunks, and the trees into references to them.
func (db *DB) pack() *batch {
	b := &batch{packer: newPacker(db.lastChunk), blocks: db.tip.Blocks, root: db.tip.Tree.Root(), oldTop: db.top, payloads: db.log.pending()}
	tip := db.tip.Tree.Top
	db.tip.Tree.Top = b.pack(tip)
	b.top, b.lastLive = db.tip.Tree.Top.ID, b.last
	b.shared, b.used = b.used, map[int64]bool{}

	for _, v := range db.versions {
		switch {
		case v.saved:
		case v.wanted || v.Tree.Top == tip || v.passed == 0 && db.unsaved <= quietBytes:
			v.Tree.Top, v.saved = b.pack(v.Tree.Top), true
		default:
			v.passed++
		}
	}
	db.versions = slices.DeleteFunc(db.versions, func(v *version) bool { return v.passed > maxPassed })
	db.chunks.add(b.rows)
	db.top, db.lastChunk, db.savedAt, db.unsaved = b.top, b.last, db.now(), 0
	db.expire(mark{b.blocks, db.savedAt, b.size})
	b.oldest = db.oldest
	return b
}

// expire notes a save, and forgets the versions from before those that are too old.
func (db *DB) expire(latest mark) {
	db.saves, db.kept = append(db.saves, latest), db.kept+latest.size
	for len(db.saves) > 1 && (latest.at.Sub(db.saves[0].at) > keepTime || db.kept > keepBytes) {
		db.oldest, db.kept, db.saves = db.saves[0].blocks, db.kept-db.saves[0].size, db.saves[1:]
	}
	db.versions = slices.DeleteFunc(db.versions, func(v *version) bool { return v.Blocks < db.oldest })
}

func (db *DB) write(b *batch) error {
	garbage, err := db.chunks.unreached(nil, b.oldTop, b.shared)
	if err != nil {
		return err
	}
	for id := b.lastLive + 1; id <= b.last; id++ {
		garbage = append(garbage, id)
	}
	err = sqlite.Update(context.Background(), db.sql, func(tx *sql.Tx) error {
		if err := collect(tx, garbage, b.blocks, b.oldest); err != nil {
			return err
		}
		err := insert(tx, "chunks", b.rows, func(r row) (int64, []byte) { return r.id, r.data })
		if err != nil {
			return err
		}
		if err := writeLog(tx, b.payloads); err != nil {
			return err
		}
		_, err = tx.Exec(`UPDATE head SET blocks = ?, root = ?, top = ?, last_chunk = ?`, b.blocks, b.root[:], b.top, b.last)
		return err
	})
	if err == nil {
		db.chunks.written(garbage)
		db.log.written(len(b.payloads))
	}
	return err
}

// collect lists new garbage, and deletes what no version can reach. It takes
// that of a few saves at a time, since after a restart there may be much.
func collect(tx *sql.Tx, garbage []int64, blocks, oldest uint64) error {
	if len(garbage) > 0 {
		ids, err := json.Marshal(garbage)
		if err != nil {
			return err
		}
		if _, err := tx.Exec(`INSERT INTO garbage VALUES (?, ?)`, blocks, string(ids)); err != nil {
			return err
		}
	}
	const due = `SELECT rowid FROM garbage WHERE blocks <= ? ORDER BY rowid LIMIT 3`
	_, err := tx.Exec(`DELETE FROM chunks WHERE id IN (SELECT value FROM garbage, json_each(ids) WHERE garbage.rowid IN (`+due+`))`, oldest)
	if err == nil {
		_, err = tx.Exec(`DELETE FROM garbage WHERE rowid IN (`+due+`)`, oldest)
	}
	return err
}

// insert adds a row of two columns for each item.
func insert[T any, A, B int64 | []byte](tx *sql.Tx, table string, items []T, columns func(T) (A, B)) error {
	statement, err := tx.Prepare(`INSERT INTO ` + table + ` VALUES (?, ?)`)
	if err != nil {
		return err
	}
	for _, item := range items {
		first, second := columns(item)
		if _, err = statement.Exec(first, second); err != nil {
			break
		}
	}
	return errors.Join(err, statement.Close())
}
