package sqlite

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// readOnly reports whether this process may not write a file or its folder.
func readOnly(path string) bool {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err == nil {
		_ = file.Close()
		if file, err = os.CreateTemp(filepath.Dir(path), ".spoq-*.part"); err == nil {
			_, _ = file.Close(), os.Remove(file.Name())
		}
	}
	return errors.Is(err, os.ErrPermission) || errors.Is(err, windows.ERROR_WRITE_PROTECT)
}
