//go:build unix

package sqlite

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// readOnly reports whether this process may not write a file or its folder.
func readOnly(path string) bool {
	err := errors.Join(unix.Access(path, unix.W_OK), unix.Access(filepath.Dir(path), unix.W_OK))
	return errors.Is(err, os.ErrPermission) || errors.Is(err, unix.EROFS)
}
