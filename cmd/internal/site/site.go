// Package site is the folder of the page that checks in the browser: its layout, and a
// way to host it. Package builder fills it. docs/phone.md is the manual.
package site

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

const (
	indexName = "index.html"
	sumsName  = "SHA256SUMS"
)

// Files are a page's, by their paths.
type Files map[string][]byte

func sum(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }

// Sums lists the files as the program sha256sum does.
func (f Files) Sums() (list []byte) {
	for _, name := range slices.Sorted(maps.Keys(f)) {
		list = fmt.Appendf(list, "%s  %s\n", sum(f[name]), name)
	}
	return list
}

// Hash is that of the list, and so stands for all files.
func (f Files) Hash() string { return sum(f.Sums()) }

// CheckFolder refuses a folder in which [Files.Write] would replace what is not a page's.
func CheckFolder(folder string) error {
	if _, err := os.Stat(filepath.Join(folder, sumsName)); err == nil {
		if _, err := os.Stat(filepath.Join(folder, "spoq.wasm")); err == nil {
			return nil
		}
	}
	if held, _ := os.ReadDir(folder); len(held) > 0 {
		return fmt.Errorf("%s holds other files than a built page: give a new folder", folder)
	}
	return nil
}

// Write puts the files and their list into a folder, for anyone to read.
func (f Files) Write(folder string) error {
	all := maps.Clone(f)
	all[sumsName] = f.Sums()
	for name, content := range all {
		path := filepath.Join(folder, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil { //nolint:gosec // it is to be published
			return err
		}
		if err := os.WriteFile(path, content, 0o644); err != nil { //nolint:gosec // likewise
			return err
		}
	}
	return nil
}
