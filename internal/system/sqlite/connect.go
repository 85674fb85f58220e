package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"net/url"
)

const busyTimeout = "120000" // milliseconds

// Without the two fullfsync settings, macOS leaves a commit in the disk's cache.
const pragmas = `PRAGMA busy_timeout = ` + busyTimeout + `; PRAGMA synchronous = FULL; PRAGMA secure_delete = FAST;
	PRAGMA fullfsync = ON; PRAGMA checkpoint_fullfsync = ON`

// conn is what the connections of both drivers can do.
type conn interface {
	driver.Conn
	driver.ExecerContext
}

// connect opens a file with SQLite's mode "rw" or "ro". The path's separators
// are escaped too, so that no drive or server in it is taken for a URI's host.
func connect(path, mode string) (conn, error) {
	opened, err := dial("file:" + url.PathEscape(path) + "?_txlock=immediate&mode=" + mode)
	if err != nil {
		return nil, err
	}
	c := opened.(conn)
	if _, err := c.ExecContext(context.Background(), pragmas, nil); err != nil {
		return nil, errors.Join(explain(err), c.Close())
	}
	return c, nil
}

// A connector is the [driver.Connector] of a path. It needs no registered driver, so
// a program may give the name "sqlite3" to any.
type connector string

func (c connector) Connect(context.Context) (driver.Conn, error) { return connect(string(c), "rw") }
func (c connector) Open(string) (driver.Conn, error)             { return connect(string(c), "rw") }
func (c connector) Driver() driver.Driver                        { return c }
