package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// wantOnly checks that a file is alone in its folder and has this content.
func wantOnly(t *testing.T, path, want string) {
	t.Helper()
	files, _ := os.ReadDir(filepath.Dir(path))
	if got, err := os.ReadFile(path); err != nil || string(got) != want || len(files) != 1 {
		t.Fatalf("got %q, %v among %v; want %q alone", got, err, files, want)
	}
}

func TestCreateNeverReplacesAnotherContent(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	for range 2 {
		if err := Create(path, Bytes([]byte("first"))); err != nil {
			t.Fatal(err)
		}
	}
	if err := Create(path, Bytes([]byte("second"))); !errors.Is(err, os.ErrExist) {
		t.Errorf("got %v", err)
	}
	wantOnly(t, path, "first")
	if info, _ := os.Stat(path); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is %v", info.Mode())
	}
	if err := Create(filepath.Dir(path), Bytes(nil)); err == nil {
		t.Error("a folder was taken for a file")
	}
}

func TestADraftIsInPlaceWholeOrNotAtAll(t *testing.T) {
	path, broken := filepath.Join(t.TempDir(), "file"), errors.New("broken")
	if err := Create(path, Bytes([]byte("old"))); err != nil {
		t.Fatal(err)
	}
	_, err := Prepare(path, func(file *os.File) error { return errors.Join(Bytes([]byte("half"))(file), broken) })
	if !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	wantOnly(t, path, "old")
	draft, err := Prepare(path, Bytes([]byte("new")))
	if err != nil {
		t.Fatal(err)
	}
	if err := draft.Replace(); err != nil {
		t.Fatal(err)
	}
	wantOnly(t, path, "new")
}
