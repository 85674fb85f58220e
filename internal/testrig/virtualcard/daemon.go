package virtualcard

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// Reader is the name of the reader that [Daemon.Put] lays cards on. A second,
// "Virtual PCD 00 01", holds an empty type 2 tag.
const Reader = "Virtual PCD 00 00"

const driver = "/usr/lib/pcsc/drivers/serial/libifdvpcd.so"

// Daemon is a real pcscd with the vpcd driver.
type Daemon struct {
	// Socket is the value for $PCSCLITE_CSOCK_NAME.
	Socket string
	// PID is the daemon's process.
	PID int

	slots [2]slot
}

// Put lays a card on the reader in place of the last. pcscd does not notice.
//
// A card that leaves the field ends the daemon: vpcd 3.3 aborts when it has
// lost a connection that it made itself.
func (d *Daemon) Put(card Card) { d.slots[0].put(card) }

// Start runs pcscd until the test ends, with the card on its reader.
//
// The daemon gets a /run of its own, so it never meets the system's pcscd. It
// opens no port: vpcd is told to connect to the cards, which listen on loopback.
func Start(t testing.TB, card Card) *Daemon {
	t.Helper()
	pcscd, unshare := testenv.Program(t, "pcscd"), testenv.Program(t, "unshare")
	if _, err := os.Stat(driver); err != nil {
		testenv.Missing(t, "the vpcd driver (vsmartcard-vpcd)")
	}
	if out, err := exec.Command(unshare, "--map-root-user", "--mount", "true").CombinedOutput(); err != nil {
		testenv.Missing(t, "user and mount namespaces: "+string(out))
	}
	// Not t.TempDir: a socket's path has at most 107 bytes.
	dir, err := os.MkdirTemp("", "pcscd")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })

	d := &Daemon{Socket: filepath.Join(dir, "pcscd", "pcscd.comm")}
	d.Put(card)
	d.slots[1].put(NewType2([]byte{4, 0, 0, 0, 0, 0, 1}, 144))
	config := fmt.Sprintf("FRIENDLYNAME \"Virtual PCD\"\nDEVICENAME %s\nLIBPATH %s\n", d.listen(t), driver)
	if err := os.WriteFile(filepath.Join(dir, "reader.conf"), []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cmd := exec.Command(unshare, "--map-root-user", "--mount", "sh", "-c",
		`ulimit -c 0 && mount --bind "$0" /run && exec "$1" --foreground --config /run/reader.conf`, dir, pcscd)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	d.PID = cmd.Process.Pid
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // it was killed
	})
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if conn, err := net.Dial("unix", d.Socket); err == nil {
			conn.Close()
			return d
		}
	}
	out, _ := os.ReadFile(log.Name())
	t.Fatalf("pcscd did not start:\n%s", out)
	return nil
}

// listen serves the slots on two consecutive ports, as vpcd demands, and
// returns the address of the first.
func (d *Daemon) listen(t testing.TB) string {
	t.Helper()
	for range 100 {
		first, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		next := *first.Addr().(*net.TCPAddr)
		next.Port++
		second, err := net.ListenTCP("tcp", &next)
		if err != nil {
			first.Close()
			continue
		}
		var serving sync.WaitGroup
		serving.Go(func() { d.slots[0].serve(first) })
		serving.Go(func() { d.slots[1].serve(second) })
		t.Cleanup(func() {
			first.Close()
			second.Close()
			serving.Wait()
		})
		return first.Addr().String()
	}
	t.Fatal("found no two free ports in a row")
	return ""
}
