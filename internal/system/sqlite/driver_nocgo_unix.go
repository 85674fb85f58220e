//go:build !cgo && unix

package sqlite

import (
	"errors"
	"os"
	"syscall"

	"github.com/ncruces/go-sqlite3/vfs"
)

func init() {
	fileSystem = "spoq"
	vfs.Register(fileSystem, inheriting{vfs.Find("os").(vfs.VFSFilename)})
}

// inheriting gives the files beside a database its mode and owner, as SQLite in
// C does. The driver alone would let every user read a wallet's log.
type inheriting struct{ vfs.VFSFilename }

// SQLite holds a lock on the database here, so nobody removes the new files.
func (fs inheriting) OpenFilename(name *vfs.Filename, flags vfs.OpenFlag) (vfs.File, vfs.OpenFlag, error) {
	if flags&vfs.OPEN_CREATE != 0 && flags&(vfs.OPEN_WAL|vfs.OPEN_MAIN_JOURNAL) != 0 {
		err := inherit(name.String(), name.Database())
		if err == nil && flags&vfs.OPEN_WAL != 0 {
			err = inherit(name.Database()+"-shm", name.Database())
		}
		if err != nil {
			return nil, flags, err
		}
	}
	return fs.VFSFilename.OpenFilename(name, flags)
}

// inherit makes a missing file with the mode and owner of another.
func inherit(path, from string) error {
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	owner := info.Sys().(*syscall.Stat_t)
	_ = file.Chmod(info.Mode().Perm())             // past the umask; not every file system can
	_ = file.Chown(int(owner.Uid), int(owner.Gid)) // only root may give a file away
	return file.Close()
}
