//go:build !cgo

package sqlite

import (
	"database/sql/driver"
	"errors"
	"fmt"

	"github.com/ncruces/go-sqlite3"
	sqlitedriver "github.com/ncruces/go-sqlite3/driver"
)

// fileSystem names the layer through which the driver reaches its files.
var fileSystem = "os"

func dial(uri string) (driver.Conn, error) {
	return new(sqlitedriver.SQLite).Open(uri + "&vfs=" + fileSystem)
}

// explain adds a cause that the driver drops.
func explain(err error) error {
	if errors.Is(err, sqlite3.IOERR_SHMSIZE) {
		return fmt.Errorf("%w: the log's index cannot grow, most likely because the disk is full", err)
	}
	return err
}
