package crashes

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

const inNamespace = "SPOQ_CRASHTEST_NAMESPACE"

// The disk is a tmpfs, which has one more page free at each point. The test
// runs itself in namespaces of its own, where it may mount one.
func TestTheDiskFillsAtEveryPage(t *testing.T) {
	if os.Getenv(inNamespace) == "" {
		t.Parallel()
		runInNamespace(t)
		return
	}
	disk := t.TempDir()
	if err := unix.Mount("tmpfs", disk, "tmpfs", 0, ""); err != nil {
		testenv.Missing(t, "a tmpfs in a user namespace: "+err.Error())
	}
	defer unix.Unmount(disk, unix.MNT_DETACH) //nolint:errcheck // it ends with the namespace
	resize := func(s scene, pages uint64) {
		s.check(unix.Mount("", disk, "", unix.MS_REMOUNT, fmt.Sprint("nr_blocks=", pages)))
	}
	fill := func(s scene, line string, point int) (string, bool) {
		var stat unix.Statfs_t
		s.check(unix.Statfs(disk, &stat))
		resize(s, stat.Blocks-stat.Bfree+uint64(point-1))
		defer resize(s, stat.Blocks)
		out, status := s.try(line)
		if status != 0 && !strings.Contains(out.Error, "disk is full") && !strings.Contains(out.Error, "no space left") {
			s.Errorf("point %d: the error does not name the cause: %s", point, out.Error)
		}
		return out.printed, status == 0
	}
	for name, j := range jobs {
		t.Run(name, func(t *testing.T) { j.sweep(t, filepath.Join(disk, name), stride(), fill) })
	}
	if testing.Short() {
		return
	}
	for name, j := range journalJobs {
		t.Run(name, func(t *testing.T) { j.sweep(t, filepath.Join(disk, name), journalStride(), fill) })
	}
}

func runInNamespace(t *testing.T) {
	command := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v")
	for _, name := range []string{"test.short", "journal-stride"} {
		command.Args = append(command.Args, "-"+name+"="+flag.Lookup(name).Value.String())
	}
	command.Env = append(os.Environ(), inNamespace+"=1")
	command.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	out, err := command.CombinedOutput()
	for line := range strings.Lines(string(out)) {
		if !strings.HasPrefix(line, "=== ") && !strings.Contains(line, "--- PASS") {
			t.Log(strings.TrimSpace(line))
		}
	}
	if _, ran := errors.AsType[*exec.ExitError](err); ran {
		t.Fatal(err)
	} else if err != nil || strings.Contains(string(out), "--- SKIP") {
		testenv.Missing(t, "a user namespace to mount a tmpfs in")
	}
}
