package main

import (
	"errors"
	"maps"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/sys/unix"

	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// The test runs itself in namespaces of its own, as a user who is bound by
// permissions and may mount.
func TestReadOnly(t *testing.T) {
	const inNamespace = "SPOQ_READONLY_NAMESPACE"
	if os.Getenv(inNamespace) != "" {
		all := maps.Clone(commands)
		all["mount"], all["hold"] = mountReadOnly, holdLedger
		testscript.Run(t, testscript.Params{Dir: "testdata/readonly", Cmds: all, RequireExplicitExec: true})
		return
	}
	command := exec.Command("/proc/self/exe", "-test.run=^TestReadOnly$")
	command.Env = append(os.Environ(), inNamespace+"=1")
	command.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{ContainerID: 1, HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{ContainerID: 1, HostID: os.Getgid(), Size: 1}},
		AmbientCaps: []uintptr{unix.CAP_SYS_ADMIN},
	}
	out, err := command.CombinedOutput()
	if _, ran := errors.AsType[*exec.ExitError](err); ran {
		t.Fatalf("%v\n%s", err, out)
	} else if err != nil {
		testenv.Missing(t, "a user namespace: "+err.Error())
	}
}

// mount DIR VIEW shows a folder in a new place, where it is read-only.
func mountReadOnly(ts *testscript.TestScript, _ bool, args []string) {
	view := ts.MkAbs(args[1])
	ts.Check(os.Mkdir(view, 0o700))
	ts.Check(unix.Mount(ts.MkAbs(args[0]), view, "", unix.MS_BIND, ""))
	ts.Defer(func() { _ = unix.Unmount(view, unix.MNT_DETACH) })
	var stat unix.Statfs_t
	ts.Check(unix.Statfs(view, &stat))
	locked := uintptr(stat.Flags) & (unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC)
	ts.Check(unix.Mount("", view, "", unix.MS_BIND|unix.MS_REMOUNT|unix.MS_RDONLY|locked, ""))
}

// hold DIR keeps a ledger open, so that commits stay in its log.
func holdLedger(ts *testscript.TestScript, _ bool, args []string) {
	ledger, err := local.OpenLedger(ts.MkAbs(args[0]))
	ts.Check(err)
	ts.Defer(func() { _ = ledger.Close() })
}
