// Package atomicfile writes files that appear whole or not at all, survive a loss
// of power, and are readable by their owner alone.
package atomicfile

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// Draft is a file that is written, but not yet in its place.
type Draft struct{ path, temporary string }

// Prepare writes a draft beside path.
func Prepare(path string, write func(*os.File) error) (*Draft, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is no regular file: name a new file", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".spoq-*.part")
	if err != nil {
		return nil, fmt.Errorf("%s cannot be written: %w", path, errors.Unwrap(err))
	}
	d := &Draft{path, file.Name()}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		d.Discard()
		return nil, err
	}
	return d, nil
}

// Discard removes a draft that is not in its place. It may be nil.
func (d *Draft) Discard() {
	if d != nil {
		_ = os.Remove(d.temporary)
	}
}

// Check returns an error wrapping [os.ErrExist] if another content is in the
// draft's place.
func (d *Draft) Check() error {
	there, err := sum(d.path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	ours, err := sum(d.temporary)
	if err == nil && !bytes.Equal(there, ours) {
		return existsError(d.path)
	}
	return err
}

type existsError string

func (e existsError) Error() string {
	return string(e) + " exists and holds something else: move it, or choose another name"
}

func (existsError) Unwrap() error { return os.ErrExist }

func sum(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hash.Sum(nil), err
}

// Commit puts the draft in its place, but never over another content.
func (d *Draft) Commit() error {
	defer d.Discard()
	if os.Link(d.temporary, d.path) == nil {
		return d.syncFolder()
	}
	// The place is taken, or the file system has no links.
	if err := d.Check(); err != nil {
		return err
	}
	return d.Replace()
}

// Replace puts the draft in its place, over whatever is there.
func (d *Draft) Replace() error {
	defer d.Discard()
	if err := os.Rename(d.temporary, d.path); err != nil {
		return err
	}
	return d.syncFolder()
}

func (d *Draft) syncFolder() error {
	folder, err := os.Open(filepath.Dir(d.path))
	if err != nil {
		return err
	}
	_ = folder.Sync() // not every system can
	return folder.Close()
}

// Create is [Prepare] and [Draft.Commit].
func Create(path string, write func(*os.File) error) error {
	d, err := Prepare(path, write)
	if err != nil {
		return err
	}
	return d.Commit()
}

// Bytes returns a function that writes data.
func Bytes(data []byte) func(*os.File) error {
	return func(file *os.File) error {
		_, err := file.Write(data)
		return err
	}
}
