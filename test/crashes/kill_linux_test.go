package crashes

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// stride is the distance between the points that get a fault.
func stride() int {
	if testing.Short() {
		return 17
	}
	return 1
}

func TestKilledAtEveryWrite(t *testing.T) {
	for name, j := range jobs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			j.sweep(t, t.TempDir(), stride(), scene.kill)
		})
	}
}

func TestKilledWithAJournal(t *testing.T) {
	for name, j := range journalJobs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			j.sweep(t, t.TempDir(), journalStride(), scene.kill)
		})
	}
}

// kill runs a line up to a point, and reports whether it finished before that.
func (s scene) kill(line string, point int) (printed string, finished bool) {
	stdout, err := os.Create(filepath.Join(s.TempDir(), "stdout"))
	s.check(err)
	defer stdout.Close()
	command := s.process(line)
	command.Stdout = stdout
	status, err := killAt(command, point)
	if errors.Is(err, syscall.EPERM) {
		testenv.Missing(s, "permission to trace a child process")
	}
	if s.check(err); !status.Signaled() && status.ExitStatus() != 0 {
		s.Fatalf("%s: status %d", line, status.ExitStatus())
	}
	text, err := os.ReadFile(stdout.Name())
	s.check(err)
	return string(text), !status.Signaled()
}

// changesFiles lists the system calls with which a Go program and SQLite change
// files. Each is a point at which to die.
var changesFiles = []int{
	unix.SYS_WRITE, unix.SYS_PWRITE64, unix.SYS_FSYNC, unix.SYS_FDATASYNC, unix.SYS_FTRUNCATE,
	unix.SYS_LINKAT, unix.SYS_UNLINKAT, unix.SYS_MKDIRAT,
}

// killAt traces a command, and sends it SIGKILL as it enters the nth of those calls.
func killAt(command *exec.Cmd, n int) (status unix.WaitStatus, err error) {
	runtime.LockOSThread() // the tracer is a thread
	defer runtime.UnlockOSThread()
	command.SysProcAttr = &syscall.SysProcAttr{Ptrace: true, Setpgid: true}
	if err := command.Start(); err != nil {
		return 0, err
	}
	defer command.Process.Release() //nolint:errcheck // it has been reaped below
	const syscallStop = unix.SIGTRAP | 0x80
	pid, inCall := command.Process.Pid, map[int]bool{}
	for started := false; ; started = true {
		thread, err := unix.Wait4(-pid, &status, unix.WALL, nil)
		if errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil || thread == pid && !status.Stopped() {
			return status, err
		}
		if !started {
			if err := unix.PtraceSetOptions(pid, unix.PTRACE_O_TRACESYSGOOD|unix.PTRACE_O_TRACECLONE|unix.PTRACE_O_EXITKILL); err != nil {
				return 0, err
			}
		}
		signal := status.StopSignal()
		if signal == syscallStop {
			if inCall[thread] = !inCall[thread]; inCall[thread] && slices.Contains(changesFiles, callNumber(thread)) {
				if n--; n == 0 {
					_ = command.Process.Kill() // it cannot have ended: one of its threads is stopped
				}
			}
		}
		if signal == syscallStop || signal == unix.SIGTRAP || signal == unix.SIGSTOP {
			signal = 0 // these are the tracer's own
		}
		if status.Stopped() {
			_ = unix.PtraceSyscall(thread, int(signal)) // a killed thread is past resuming
		}
	}
}

// callNumber returns the system call that a stopped thread is in, or -1.
func callNumber(thread int) int {
	state, _ := os.ReadFile(fmt.Sprintf("/proc/%d/syscall", thread))
	field, _, _ := strings.Cut(string(state), " ")
	if number, err := strconv.Atoi(field); err == nil {
		return number
	}
	return -1
}
