package cli

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
)

// openInput opens a file that the user named.
func openInput(path string) (*os.File, error) {
	file, err := os.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, badUsage("%s cannot be read: %w", path, pathErr.Err)
	} else if err != nil {
		return nil, usageError{err}
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, errors.Join(badUsage("%s is a folder: name a file", path), file.Close())
	}
	return file, nil
}

// readArmored reads a file of a kind, up to one byte more than the kind allows.
func readArmored(path string, kind armor.Kind) ([]byte, error) { return readUpTo(path, kind.MaxFile) }

func readUpTo(path string, limit int) ([]byte, error) {
	file, err := openInput(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return nil, usageError{err}
	}
	return data, nil
}

// writeNew writes a file that only its owner can read, never over another.
func writeNew(path string, data []byte) error {
	return outputError(atomicfile.Create(path, atomicfile.Bytes(data)))
}

// outputError counts an output's path that cannot be used as a wrong call.
func outputError(err error) error {
	if errors.Is(err, os.ErrExist) || errors.Is(err, os.ErrNotExist) {
		return usageError{err}
	}
	return err
}

// fileResult is the output of a command that writes one file.
type fileResult struct {
	File string `json:"file"`
}
