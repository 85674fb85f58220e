package cli

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/spoqchain/spoq/cmd/internal/qr"
	"github.com/spoqchain/spoq/internal/physical/picture"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
)

func writePNG(path, text string) error {
	return writeDrawing(path, func(w io.Writer) error { return qr.PNG(w, text) }, func(file []byte) bool {
		img, err := picture.Decode(bytes.NewReader(file))
		if err != nil {
			return false
		}
		there, err := qr.Read(img)
		return err == nil && there == text
	})
}

func writeSheet(path, title string, cards ...qr.Card) error {
	return writeSizedSheet(path, title, qr.Size{}, cards)
}

func writeSizedSheet(path, title string, size qr.Size, cards []qr.Card) error {
	return writeDrawing(path, func(w io.Writer) error { return qr.Sheet(w, title, size, cards) }, func(file []byte) bool {
		return size == qr.Size{} && qr.IsSheetOf(file, cards)
	})
}

// writeDrawing leaves alone a file that is there and serves as well. An earlier
// release drew the same codes otherwise, and its commands can still be run again.
func writeDrawing(path string, write func(io.Writer) error, serves func(file []byte) bool) error {
	err := writeStream(path, write)
	if errors.Is(err, os.ErrExist) {
		if file, err := readUpTo(path, picture.MaxBytes); err == nil && serves(file) {
			return nil
		}
	}
	return err
}

// writeStream is [writeNew] for content that is made as it is written.
func writeStream(path string, write func(io.Writer) error) error {
	return outputError(atomicfile.Create(path, func(file *os.File) error {
		out := bufio.NewWriter(file)
		if err := write(out); err != nil {
			return err
		}
		return out.Flush()
	}))
}
