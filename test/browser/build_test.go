package browser

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

func TestAnotherCloneBuildsTheSameBytes(t *testing.T) {
	if testing.Short() {
		t.Skip("it compiles for the browser")
	}
	flags := []string{"--network", strings.Repeat("ab", 32), "--node", "https://node.example", "--store", "https://store.example", "--out"}
	here, there, clone := t.TempDir(), t.TempDir(), t.TempDir()
	buildPage(t, testenv.Root(t), append(flags, here)...)

	// It has another path, no history, a stray file, and a builder with other habits.
	for _, entry := range must(os.ReadDir(testenv.Root(t))) {
		from, to := filepath.Join(testenv.Root(t), entry.Name()), filepath.Join(clone, entry.Name())
		var err error
		if entry.IsDir() && entry.Name()[0] != '.' {
			err = os.CopyFS(to, os.DirFS(from))
		} else if strings.HasPrefix(entry.Name(), "go.") {
			err = os.WriteFile(to, must(os.ReadFile(from)), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := os.WriteFile(filepath.Join(clone, "cmd/internal/site/builder/web/app.js~"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("GOFLAGS", "-tags=habit -ldflags=-buildid=mine")
	t.Setenv("TZ", "Asia/Tokyo")
	buildPage(t, clone, append(flags, there)...)
	if a, b := must(os.ReadFile(filepath.Join(here, "SHA256SUMS"))), must(os.ReadFile(filepath.Join(there, "SHA256SUMS"))); !bytes.Equal(a, b) || !bytes.Contains(a, []byte("  spoq.wasm\n")) {
		t.Errorf("the builds differ:\n%s\n%s", a, b)
	}
}
