package statedb

import (
	"cmp"
	"slices"
)

// A version is a state that a signed header holds.
type version struct {
	Version
	wanted bool // a reader has had it, and may come back
	saved  bool
	passed int // saves that left it out
}

// Seal says that a header now holds the tip, and so offers it to readers. If a
// save is due it starts one, which replaces the tip's tree by an equal one.
// Since only sealed states are saved, a node can serve again as soon as it starts.
func (db *DB) Seal() error {
	db.mu.Lock()
	db.versions = append(db.versions, &version{Version: db.tip})
	db.mu.Unlock()
	if db.Full() || db.now().Sub(db.savedAt) >= saveInterval {
		return db.Save()
	}
	return nil
}

// Keep returns the sealed state after so many blocks, if it is still there, and
// keeps it for some minutes.
func (db *DB) Keep(blocks uint64) (Version, bool) {
	db.mu.Lock()
	defer db.mu.Unlock()
	i, found := slices.BinarySearchFunc(db.versions, blocks, func(v *version, blocks uint64) int { return cmp.Compare(v.Blocks, blocks) })
	if !found {
		return Version{}, false
	}
	db.versions[i].wanted = true
	return db.versions[i].Version, true
}
