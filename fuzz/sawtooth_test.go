package fuzz

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/clients/sawtooth/processor"
	"github.com/spoqchain/spoq/entries"
)

func field(number protowire.Number, value string) []byte {
	return protowire.AppendString(protowire.AppendTag(nil, number, protowire.BytesType), value)
}

// frame returns a validator's message as a ZeroMQ frame.
func frame(kind uint64, id string, content []byte) []byte {
	body := slices.Concat(protowire.AppendVarint([]byte{8}, kind), field(2, id), field(3, string(content)))
	return append(binary.BigEndian.AppendUint64([]byte{2}, uint64(len(body))), body...)
}

// zmqHello is a ROUTER's greeting and its READY command.
var zmqHello = slices.Concat([]byte("\xff\x00\x00\x00\x00\x00\x00\x00\x00\x7f\x03\x00NULL"), make([]byte, 48),
	[]byte("\x04\x1c\x05READY\x0bSocket-Type\x00\x00\x00\x06ROUTER"))

// converse starts a processor, sends it bytes in a validator's place, and
// returns the connection. Only the first connection is answered.
func converse(t *testing.T, listener *net.TCPListener, stream []byte) *net.TCPConn {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() {
		done <- must(processor.New(processor.Config{Validator: "tcp://" + listener.Addr().String()})).Run(ctx)
	}()
	conn := must(listener.AcceptTCP())
	t.Cleanup(func() {
		cancel()
		_ = conn.SetLinger(0) // or the ports would run out
		conn.Close()
		check(<-done)
	})
	check(conn.SetDeadline(time.Now().Add(time.Minute)))
	_, _ = conn.Write(stream) // the processor may hang up at any time
	return conn
}

func listen(t *testing.T) *net.TCPListener {
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	t.Cleanup(func() { listener.Close() })
	return listener
}

// No bytes from the validator's port crash the processor or make it set aside
// much memory, and it hangs up when they end.
func FuzzSawtoothStream(f *testing.F) {
	f.Add([]byte{}, slices.Concat(frame(700, "ping", nil), frame(5, "1", field(2, "payload")), frame(8, "2", nil)))
	f.Add([]byte{}, []byte("\x04\x05\x04PING\x01\x01a\x00\x00"))
	f.Add([]byte{4, 0, 70, 0}, []byte{})
	f.Fuzz(func(t *testing.T, script, frames []byte) {
		bounded(t, 8<<20+inProportion(len(frames)), func() {
			conn := converse(t, listen(t), append(edit(zmqHello, script), frames...))
			_ = conn.CloseWrite()
			if _, err := io.Copy(io.Discard, conn); err != nil && err.(net.Error).Timeout() { //nolint:errorlint // a connection's own error
				t.Fatal("the processor does not hang up")
			}
		})
	})
}

// Every process request gets an answer that is fit for a validator, or a
// request for state. None is accepted without state.
func FuzzSawtoothRequest(f *testing.F) {
	for _, payload := range []string{"", "\xff\xfe", "\x82\x01\x86"} {
		f.Add(slices.Concat(field(1, string(field(7, "1bec8c"))), field(2, payload), field(3, strings.Repeat("a", 128)), field(4, "context")))
	}
	f.Fuzz(func(t *testing.T, request []byte) {
		conn := converse(t, listen(t), append(slices.Clone(zmqHello), frame(5, "request", request)...))
		read := func(n uint64) []byte {
			b := make([]byte, n)
			must(io.ReadFull(conn, b))
			return b
		}
		for read(64); ; {
			head := read(2)
			size := uint64(head[1])
			if head[0]&2 != 0 {
				size = binary.BigEndian.Uint64(append(head[1:], read(7)...))
			}
			body := read(size)
			if bytes.HasPrefix(body, []byte{8, 7}) {
				return
			}
			if rest, ok := bytes.CutPrefix(body, append([]byte{8, 6}, field(2, "request")...)); ok {
				verdict, _ := protowire.ConsumeBytes(rest[1:])
				if message, _ := protowire.ConsumeString(verdict[3:]); verdict[1] == 1 || message == "" || !utf8.ValidString(message) {
					t.Fatalf("the verdict %q", verdict)
				}
				return
			}
		}
	})
}

// roundTrip is a server in memory.
type roundTrip func(*http.Request) *http.Response

func (f roundTrip) RoundTrip(r *http.Request) (*http.Response, error) { return f(r), nil }

func response(status int, body []byte) *http.Response {
	return &http.Response{StatusCode: status, Header: http.Header{}, Body: io.NopCloser(bytes.NewReader(body))}
}

// Whatever a node's REST API says, listings end, and records come in order and
// under their prefix.
func FuzzSawtoothREST(f *testing.F) {
	head, address := strings.Repeat("a", 128), "1bec8c02"+strings.Repeat("0", 61)
	f.Add(
		fmt.Appendf(nil, `{"data":[{"header_signature":%q,"header":{"block_num":"0"},"batches":[{"transactions":[{"header":{"family_name":"spoq","family_version":"1.0"},"payload":"AQ=="}]}]}]}`, head),
		fmt.Appendf(nil, `{"head":%q,"data":[{"address":"%s1","data":"AQ=="},{"address":"%[2]s2","data":"Ag=="}],"paging":{"next_position":"%[2]s3"}}`, head, address),
		fmt.Appendf(nil, `{"head":%q,"data":"AQ==","error":{"code":75,"title":"none"}}`, head), false)
	f.Fuzz(func(t *testing.T, blocks, listing, value []byte, missing bool) {
		requests := 0
		node := roundTrip(func(r *http.Request) *http.Response {
			if requests++; requests > 1000 {
				t.Error("the client never stops asking")
				return response(http.StatusForbidden, nil)
			}
			switch {
			case r.URL.Path == "/blocks":
				return response(http.StatusOK, blocks)
			case r.URL.Path == "/state":
				return response(http.StatusOK, listing)
			case missing:
				return response(http.StatusNotFound, value)
			}
			return response(http.StatusOK, value)
		})
		snapshot, err := must(sawtooth.Open(sawtooth.Config{URLs: []string{"http://node.test/"}, Transport: node})).Snapshot(t.Context())
		if refused(t, err) {
			return
		}
		if values, err := snapshot.Read(t.Context(), entries.Address{}); !refused(t, err) && (len(values) != 1 || missing && values[0] != nil) {
			t.Fatalf("the values %x", values)
		}
		var last []byte
		for record, err := range snapshot.Records(t.Context(), []byte{2}) {
			if !refused(t, err) && (record.Address[0] != 2 || bytes.Compare(record.Address[:], last) <= 0 || len(record.Value) == 0) {
				t.Fatalf("the record %v after %x", record, last)
			}
			last = record.Address[:]
		}
		for _, err := range snapshot.Payloads(t.Context()) {
			refused(t, err)
		}
	})
}
