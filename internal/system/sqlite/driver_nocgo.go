//go:build !cgo

package sqlite

import (
	"database/sql/driver"

	sqlite3 "github.com/ncruces/go-sqlite3/driver"
)

// fileSystem names the layer through which the driver reaches its files.
var fileSystem = "os"

func dial(uri string) (driver.Conn, error) {
	return new(sqlite3.SQLite).Open(uri + "&vfs=" + fileSystem)
}
