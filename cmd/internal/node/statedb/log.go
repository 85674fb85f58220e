package statedb

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
)

// Logged is a payload that took effect.
type Logged struct {
	Payload []byte
	Hash    entries.Hash
	Place   chain.Place
}

func position(p chain.Place) int64 { return int64(p.Page*chain.PagePayloads + p.Index) }

// log has the payloads that are not yet in the file. A reader looks here first.
type log struct {
	mu        sync.Mutex
	unwritten []Logged // ascending; an item never changes
	places    map[entries.Hash]chain.Place
}

func (l *log) add(payloads []Logged) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unwritten = append(l.unwritten, payloads...)
	for _, p := range payloads {
		l.places[p.Hash] = p.Place
	}
}

func (l *log) pending() []Logged {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.unwritten
}

func (l *log) written(count int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range l.unwritten[:count] {
		delete(l.places, p.Hash)
	}
	l.unwritten = slices.Clone(l.unwritten[count:])
}

func writeLog(tx *sql.Tx, payloads []Logged) error {
	if err := insert(tx, "log", payloads, func(p Logged) (int64, []byte) { return position(p.Place), p.Payload }); err != nil {
		return err
	}
	byHash := slices.SortedFunc(slices.Values(payloads), func(a, b Logged) int { return bytes.Compare(a.Hash[:], b.Hash[:]) })
	return insert(tx, "places", byHash, func(p Logged) ([]byte, int64) { return p.Hash[:], position(p.Place) })
}

// Place returns where the log has a payload, or nil.
func (db *DB) Place(hash entries.Hash) (*chain.Place, error) {
	db.log.mu.Lock()
	place, found := db.log.places[hash]
	db.log.mu.Unlock()
	if found {
		return &place, nil
	}
	var at uint64
	err := db.sql.QueryRow(`SELECT position FROM places WHERE hash = ?`, hash[:]).Scan(&at)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return &chain.Place{Page: at / chain.PagePayloads, Index: at % chain.PagePayloads}, nil
}

// Page returns the payloads that a page of the log has so far.
func (db *DB) Page(ctx context.Context, number uint64) ([][]byte, error) {
	if number >= math.MaxInt64/chain.PagePayloads {
		return nil, nil
	}
	var recent [][]byte
	first := position(chain.Place{Page: number})
	end := first + chain.PagePayloads // of the part that is in the file
	for _, p := range db.log.pending() {
		if p.Place.Page == number {
			recent, end = append(recent, p.Payload), min(end, position(p.Place))
		}
	}
	if end == first {
		return recent, nil
	}
	rows, err := db.sql.QueryContext(ctx, `SELECT payload FROM log WHERE position >= ? AND position < ? ORDER BY position`, first, end)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var payloads [][]byte
	for rows.Next() {
		var payload []byte
		if err := rows.Scan(&payload); err != nil {
			return nil, err
		}
		payloads = append(payloads, payload)
	}
	return append(payloads, recent...), rows.Err()
}
