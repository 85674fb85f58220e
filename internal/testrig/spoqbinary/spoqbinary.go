// Package spoqbinary builds the spoq command for tests that run it as a process.
package spoqbinary

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

const (
	command = "github.com/spoqchain/spoq/cmd/spoq"
	// built names the binary to a test that starts itself again.
	built = "SPOQ_TEST_BINARY"
)

var (
	folder string // of the binary, if Main is running
	once   sync.Once
	failed error
)

// Main runs a package's tests, and removes the binary afterwards.
func Main(m *testing.M) {
	var err error
	if folder, err = os.MkdirTemp("", "spoq-binary-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(folder)
	m.Run()
}

// Path returns the command, which it builds at the first call. Without [Main],
// it returns the one on the PATH.
func Path(t testing.TB) string {
	t.Helper()
	if folder == "" {
		return testenv.Program(t, "spoq")
	}
	tool := testenv.Program(t, "go")
	once.Do(func() {
		if os.Getenv(built) == "" {
			failed = build(tool)
		}
	})
	if failed != nil {
		t.Fatal(failed)
	}
	return os.Getenv(built)
}

// HasRaceDetector reports whether the test, and so the command, is built with -race.
func HasRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func build(tool string) error {
	path := filepath.Join(folder, "spoq")
	args := []string{"build", "-buildvcs=false", "-o", path}
	if HasRaceDetector() {
		args = append(args, "-race")
	}
	if out, err := exec.Command(tool, append(args, command)...).CombinedOutput(); err != nil {
		return fmt.Errorf("building spoq: %w\n%s", err, out)
	}
	// go test keeps a result until a file changes that the test itself looked at.
	sources, err := exec.Command(tool, "list", "-deps", "-f", "{{with .Module}}{{if .Main}}{{$.Dir}}{{end}}{{end}}", command).Output()
	if err != nil {
		return err
	}
	for dir := range strings.Lines(string(sources)) {
		if _, err := os.ReadDir(strings.TrimSpace(dir)); err != nil {
			return err
		}
	}
	return os.Setenv(built, path)
}
