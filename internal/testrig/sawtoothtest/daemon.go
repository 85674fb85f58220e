package sawtoothtest

import (
	"os/exec"
	"syscall"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
)

// Daemon is `spoq tp` in a process of its own. The test's TestMain calls
// [spoqbinary.Main], or else puts spoq on the PATH.
type Daemon struct {
	t    testing.TB
	args []string
	cmd  *exec.Cmd
}

// NewDaemon starts a processor for a node, which ends with the test.
func NewDaemon(t testing.TB, node Node) *Daemon {
	d := &Daemon{t: t, args: []string{"tp", "--connect", node.Endpoint(), "--home", t.TempDir(), "--listen", ""}}
	d.Start()
	t.Cleanup(d.Stop)
	return d
}

// Start brings back a processor that has ended, with the journal that it had.
func (d *Daemon) Start() {
	d.cmd = exec.Command(spoqbinary.Path(d.t), d.args...)
	d.cmd.Stderr = d.t.Output()
	if err := d.cmd.Start(); err != nil {
		d.t.Fatal(err)
	}
}

// Stop sends SIGTERM, and expects a clean exit.
func (d *Daemon) Stop() {
	if err := d.end(syscall.SIGTERM); err != nil {
		d.t.Errorf("spoq tp: %v", err)
	}
}

// Kill ends the processor without warning.
func (d *Daemon) Kill() { _ = d.end(syscall.SIGKILL) } // the error names the signal

func (d *Daemon) end(signal syscall.Signal) error {
	if err := d.cmd.Process.Signal(signal); err != nil {
		return err
	}
	return d.cmd.Wait()
}
