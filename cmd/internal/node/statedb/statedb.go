// Package statedb keeps a node's state in SQLite: the Merkle tree, its recent
// versions, and the payloads of the log.
//
// It saves only now and then, and in the background. After a kill it opens at
// an earlier block, and CometBFT runs the later ones again.
package statedb

import (
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

var format = sqlite.Format{Name: "node state", ID: 0x7370714e, Mode: 0o600, Migrations: []string{`
	CREATE TABLE head (blocks INTEGER NOT NULL, root BLOB NOT NULL, top INTEGER NOT NULL, last_chunk INTEGER NOT NULL);
	INSERT INTO head VALUES (0, zeroblob(32), 0, 0);
	CREATE TABLE chunks (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
	-- A JSON list of the chunks that no state has from this many blocks on.
	CREATE TABLE garbage (blocks INTEGER NOT NULL, ids TEXT NOT NULL);
	CREATE TABLE log (position INTEGER PRIMARY KEY, payload BLOB NOT NULL);
	CREATE TABLE places (hash BLOB PRIMARY KEY, position INTEGER NOT NULL) WITHOUT ROWID;`}}

// DB is an open state. One goroutine calls Add, Seal, Save and Close; any may
// call the rest.
type DB struct {
	sql    *sql.DB
	chunks *chunks
	log    *log
	now    func() time.Time

	mu       sync.Mutex
	tip      Version
	versions []*version // sealed, ascending

	saver
}

// Version is the state after some blocks.
type Version struct {
	Blocks uint64
	Tree   merkle.Tree
}

// Open opens the file at its last save. With create, a missing one is made.
func Open(path string, create bool) (_ *DB, err error) {
	db := &DB{now: time.Now}
	if db.sql, err = format.Open(path, create); err != nil {
		return nil, err
	}
	if err := db.open(); err != nil {
		return nil, errors.Join(fmt.Errorf("the node state %s: %w", path, err), db.sql.Close())
	}
	return db, nil
}

func (db *DB) open() (err error) {
	var root []byte
	err = db.sql.QueryRow(`SELECT blocks, root, top, last_chunk FROM head`).Scan(&db.tip.Blocks, &root, &db.top, &db.lastChunk)
	if err != nil {
		return err
	}
	if len(root) != len(entries.Hash{}) {
		return errDamaged
	}
	if db.chunks, err = newChunks(db.sql); err != nil {
		return err
	}
	db.log = &log{places: map[entries.Hash]chain.Place{}}
	db.tip.Tree.Load = db.chunks.load
	if db.top != 0 {
		db.tip.Tree.Top = &merkle.Node{Hash: entries.Hash(root), ID: db.top}
	}
	db.savedAt, db.oldest = db.now(), db.tip.Blocks
	return nil
}

// Close waits for the save in progress. It starts none.
func (db *DB) Close() error { return errors.Join(db.wait(), db.sql.Close()) }

// Tip returns the newest state.
func (db *DB) Tip() Version {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.tip
}

// Add makes v the tip. Its tree comes from the tip's, by these payloads.
func (db *DB) Add(v Version, payloads ...Logged) {
	for _, p := range payloads {
		db.unsaved += len(p.Payload)
	}
	// Whoever sees a payload in the log or in the tip then finds it in the other.
	db.mu.Lock()
	defer db.mu.Unlock()
	db.log.add(payloads)
	db.tip = v
}
