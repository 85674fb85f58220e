package statedb

import (
	"database/sql"
	"errors"
	"fmt"
	"sync"

	"github.com/spoqchain/spoq/internal/core/merkle"
)

// generation bounds each half of the cache, in bytes of chunks. Their nodes
// take about twice as much again.
const generation = 16 << 20

// chunks loads chunks. It remembers two generations, and drops the older when
// the newer is full.
type chunks struct {
	query *sql.Stmt

	mu           sync.Mutex
	unwritten    map[int64]*chunk // those of the save in progress
	newer, older map[int64]*chunk
	size         int // of newer
}

type chunk struct {
	row
	top *merkle.Node // once it was needed
}

func newChunks(db *sql.DB) (*chunks, error) {
	query, err := db.Prepare(`SELECT data FROM chunks WHERE id = ?`)
	return &chunks{query: query, newer: map[int64]*chunk{}}, err
}

// load is a tree's Load.
func (c *chunks) load(pruned *merkle.Node) (*merkle.Node, error) {
	top, err := c.top(pruned.ID)
	if err == nil && top.Hash != pruned.Hash {
		return nil, errDamaged
	}
	return top, err
}

func (c *chunks) top(id int64) (_ *merkle.Node, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	found := c.newer[id]
	if found == nil {
		if found, err = c.find(id); err != nil {
			return nil, err
		}
		c.remember(found)
	}
	if found.top == nil {
		found.top, err = unpack(found.row)
	}
	return found.top, err
}

// find lets go of the lock while it reads the file.
func (c *chunks) find(id int64) (*chunk, error) {
	for _, held := range []map[int64]*chunk{c.older, c.unwritten} {
		if found := held[id]; found != nil {
			return found, nil
		}
	}
	c.mu.Unlock()
	defer c.mu.Lock()
	found := &chunk{row: row{id: id}}
	err := c.query.QueryRow(id).Scan(&found.data)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, fmt.Errorf("the node's state lacks its chunk %d", id)
	}
	return found, err
}

func (c *chunks) remember(found *chunk) {
	if c.size > generation {
		c.newer, c.older, c.size = map[int64]*chunk{}, c.newer, 0
	}
	c.newer[found.id] = found
	c.size += len(found.data)
}

// add offers new chunks until they are written.
func (c *chunks) add(rows []row) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unwritten = make(map[int64]*chunk, len(rows))
	for _, r := range rows {
		c.unwritten[r.id] = &chunk{row: r}
	}
}

// written lets the new chunks take the place of the garbage in the cache.
func (c *chunks) written(garbage []int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, id := range garbage {
		if old := c.newer[id]; old != nil {
			c.size -= len(old.data)
		}
		delete(c.newer, id)
		delete(c.older, id)
		delete(c.unwritten, id)
	}
	for id, fresh := range c.unwritten {
		if c.newer[id] == nil {
			c.remember(fresh)
		}
	}
	c.unwritten = nil
}

// unreached appends to ids the chunks at and below one, up to those that a
// later tree shares.
func (c *chunks) unreached(ids []int64, id int64, shared map[int64]bool) ([]int64, error) {
	if id == 0 || shared[id] {
		return ids, nil
	}
	top, err := c.top(id)
	if err != nil {
		return nil, err
	}
	ids = append(ids, id)
	for open := []*merkle.Node{top}; len(open) > 0 && err == nil; {
		n := open[len(open)-1]
		switch open = open[:len(open)-1]; n.Kind {
		case merkle.Inner:
			open = append(open, n.Left, n.Right)
		case merkle.Pruned:
			ids, err = c.unreached(ids, n.ID, shared)
		}
	}
	return ids, err
}
