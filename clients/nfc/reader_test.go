package nfc

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
)

func open(t *testing.T, name string, timeout time.Duration) *Reader {
	t.Helper()
	r, err := OpenReader(t.Context(), name, timeout)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

func TestThroughPCSCD(t *testing.T) {
	const patience = 20 * time.Second
	ctx, applet := t.Context(), blankTag(1)
	card := virtualcard.NewType4(someUID, 1024)
	card.Applet = applet
	daemon := virtualcard.Start(t, card)
	t.Setenv("PCSCLITE_CSOCK_NAME", daemon.Socket)

	if names := must(Readers(ctx)); !slices.Contains(names, virtualcard.Reader) {
		t.Fatalf("the readers are %q", names)
	}
	for _, name := range []string{"virtual", "ACR122"} {
		if _, err := OpenReader(ctx, name, patience); !errors.Is(err, ErrReaderName) {
			t.Errorf("%s: got %v, want ErrReaderName", name, err)
		}
	}
	if _, err := Read(ctx, open(t, "pcd 00 01", patience)); !errors.Is(err, ErrNoLabel) {
		t.Errorf("the empty tag on the second reader gave %v", err)
	}

	reader := open(t, virtualcard.Reader, patience)
	f := must(Enroll(ctx, reader, must(sharedSetup())))
	wantOutcome(t, "genuine", check(reader, f), "passed")
	wantOutcome(t, "UID", check(reader, must(UID(ctx, card))), "passed")
	if err := Write(ctx, reader, withEntry(500)); err != nil || must(Read(ctx, reader)).Label != someLabel {
		t.Errorf("writing and reading a label: %v", err)
	}
	_, err := UID(ctx, open(t, virtualcard.Reader, time.Second))
	wantOutcome(t, "a second program", err, "unknown")
	if ports := listeningPorts(t, daemon.PID); len(ports) > 0 {
		t.Errorf("pcscd listens on %v", ports)
	}

	daemon.Put(leaving(card, 1))
	wantOutcome(t, "pulled away", check(reader, f), "unknown")
}

// listeningPorts returns the TCP addresses on which a process listens.
func listeningPorts(t *testing.T, pid int) (addresses []string) {
	var sockets []string
	for _, fd := range must(filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))) {
		if target, err := os.Readlink(fd); err == nil {
			sockets = append(sockets, target)
		}
	}
	if len(sockets) == 0 {
		t.Fatal("cannot see pcscd's sockets")
	}
	for _, table := range must(filepath.Glob(fmt.Sprintf("/proc/%d/net/tcp*", pid))) {
		for line := range strings.Lines(string(must(os.ReadFile(table)))) {
			const listen = "0A"
			if f := strings.Fields(line); len(f) > 9 && f[3] == listen && slices.Contains(sockets, "socket:["+f[9]+"]") {
				addresses = append(addresses, f[1])
			}
		}
	}
	return addresses
}

func TestSilentTagTimesOut(t *testing.T) {
	daemon := virtualcard.Start(t, virtualcard.Func(func([]byte) ([]byte, error) {
		<-t.Context().Done()
		return nil, t.Context().Err()
	}))
	t.Setenv("PCSCLITE_CSOCK_NAME", daemon.Socket)
	reader := open(t, virtualcard.Reader, 20*time.Second)
	if err := reader.await(t.Context()); err != nil {
		t.Fatal(err)
	}
	reader.timeout = 100 * time.Millisecond
	if _, err := UID(t.Context(), reader); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want a timeout", err)
	}
}

func TestWithoutPCSCD(t *testing.T) {
	t.Setenv("PCSCLITE_CSOCK_NAME", filepath.Join(t.TempDir(), "absent"))
	_, err := OpenReader(t.Context(), "", time.Second)
	wantError(t, err, "install and start it")
	_, err = Readers(t.Context())
	wantError(t, err, "install and start it")
}

func TestExactReaderNameWins(t *testing.T) {
	if got := must(pick([]string{"Reader 10", "Reader 1"}, "Reader 1")); got != "Reader 1" {
		t.Errorf("picked %q", got)
	}
	_, err := pick(nil, "Reader 1")
	wantError(t, err, "plug one in")
}

func TestMissingACR122UNamesTheKernelModule(t *testing.T) {
	for _, c := range []struct {
		names []string
		hint  bool
	}{
		{nil, true},
		{[]string{"Built-in 00"}, true},
		{[]string{"ACS ACR122U 00", "ACS ACR122U 01"}, false},
		{[]string{"ACS ACR122 00"}, false},
	} {
		if _, err := pick(c.names, "acr122u"); err == nil || strings.Contains(err.Error(), "pn533_usb") != c.hint {
			t.Errorf("%q: %v", c.names, err)
		}
	}
}
