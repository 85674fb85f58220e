//go:build cgo

package sqlite

import (
	"database/sql/driver"

	"github.com/mattn/go-sqlite3"
)

// This driver reads the file as it opens it, and so needs the timeout at once.
func dial(uri string) (driver.Conn, error) {
	return new(sqlite3.SQLiteDriver).Open(uri + "&_busy_timeout=" + busyTimeout)
}

func explain(err error) error { return err }
