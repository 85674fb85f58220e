package pcsc

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// fakeDaemon serves a socket. It replies to a request with the result of
// reply, or with the request itself if that is nil.
func fakeDaemon(t *testing.T, reply func(op opcode, body []byte) any) {
	path := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	t.Setenv("PCSCLITE_CSOCK_NAME", path)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			for h := (header{}); binary.Read(conn, binary.NativeEndian, &h) == nil; {
				body := make([]byte, h.Size)
				_, _ = io.ReadFull(conn, body)
				message := reply(h.Op, body)
				if message == nil {
					message = body
				}
				_ = binary.Write(conn, binary.NativeEndian, message)
			}
			conn.Close()
		}
	}()
}

func TestVersionsOfTheDaemon(t *testing.T) {
	for name, c := range map[string]struct {
		oldest, own int32
		works       bool
	}{
		"up to 2.2.3":    {4, 4, true},
		"2.3.0 to 2.4.0": {5, 5, true},
		"2.5":            {4, 6, true},
		"a future one":   {7, 7, false},
	} {
		fakeDaemon(t, func(op opcode, body []byte) any {
			if op != opVersion {
				return nil
			}
			reply := versionMessage{Major: major, Minor: c.own}
			if offered := int32(binary.NativeEndian.Uint32(body[4:])); offered < c.oldest || offered > c.own {
				reply.Result = 0x8010001e
			}
			return reply
		})
		client, err := Dial(t.Context())
		if err == nil {
			client.Close()
		}
		if (err == nil) != c.works || err != nil && !strings.Contains(err.Error(), "protocol 4.7") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAdviceFitsTheSystem(t *testing.T) {
	for goos, want := range map[string]string{"linux": "install and start it", "darwin": "on macOS", "windows": "on Windows"} {
		got := unreachable(goos, io.EOF).Error()
		if !strings.Contains(got, want) || strings.Contains(got, "start") != (goos == "linux") {
			t.Errorf("%s: %s", goos, got)
		}
	}
}

func TestSilentDaemonTimesOut(t *testing.T) {
	fakeDaemon(t, func(opcode, []byte) any { return []byte{} })
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := Dial(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want a timeout", err)
	}
}

func TestAnswerLengthIsBounded(t *testing.T) {
	fakeDaemon(t, func(op opcode, _ []byte) any {
		if op == opTransmit {
			return transmitMessage{AnswerLength: 1 << 30}
		}
		return nil
	})
	client, err := Dial(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	card, err := client.Await(t.Context(), "reader")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := card.Transmit(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "announces") {
		t.Errorf("got %v", err)
	}
}

func TestAwait(t *testing.T) {
	for name, c := range map[string]struct {
		results []result // of the attempts to connect; the last repeats
		want    string
	}{
		"the tag arrives":     {[]result{noCard, inUse, notTransacted, 0}, "<nil>"},
		"no tag comes":        {[]result{noCard}, "no tag on the reader"},
		"the reader is taken": {[]result{noCard, unknownReader, 0}, "reader is gone"},
	} {
		fakeDaemon(t, func(op opcode, _ []byte) any {
			if op != opConnect {
				return nil
			}
			reply := connectMessage{Result: c.results[0]}
			c.results = c.results[min(1, len(c.results)-1):]
			return reply
		})
		client, err := Dial(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		if _, err := client.Await(ctx, "reader"); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
		cancel()
		client.Close()
	}
}
