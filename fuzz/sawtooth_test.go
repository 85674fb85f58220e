package fuzz

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/clients/sawtooth/processor"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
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
	f.Add([]byte{3, 0, 72, 0xff}, []byte{})                         // a name that runs past its frame
	f.Add([]byte{3, 0, 84, 0x7f}, []byte{})                         // and a value
	f.Add([]byte{}, []byte("\x02\x00\x00\x00\x00\x70\x00\x00\x00")) // a frame of 1.75 GiB that never comes
	f.Fuzz(func(t *testing.T, script, frames []byte) {
		fuzztest.Bounded(t, 8<<20+fuzztest.InProportion(len(frames)), func() {
			conn := converse(t, listen(t), append(edit(zmqHello, script), frames...))
			_ = conn.CloseWrite()
			if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
				t.Fatal("the processor does not hang up")
			}
		})
	})
}

// readFrame returns the type, ID and content of the processor's next message.
// The type is 0 for anything else.
func readFrame(conn net.Conn) (kind uint64, id string, content []byte, err error) {
	read := func(n uint64) []byte {
		b := make([]byte, n)
		if err == nil {
			_, err = io.ReadFull(conn, b)
		}
		return b
	}
	head := read(2)
	size := uint64(head[1])
	if head[0]&2 != 0 {
		size = binary.BigEndian.Uint64(append(head[1:], read(7)...))
	}
	if body, ok := bytes.CutPrefix(read(size), []byte{8}); ok && err == nil {
		kind, n := protowire.ConsumeVarint(body)
		id, m := protowire.ConsumeString(body[n+1:])
		if rest := body[n+1+m:]; len(rest) > 0 {
			content, _ = protowire.ConsumeBytes(rest[1:])
		}
		return kind, id, content, nil
	}
	return 0, "", nil, err
}

// One of a validator's three messages about a genesis is changed. The processor
// writes the right records or none, and says OK only after writing them.
func FuzzSawtoothMessages(f *testing.F) {
	n := testnet.New(1, entries.Triptych)
	p := testnet.Found(n.Genesis(entries.Triptych))
	request := slices.Concat(field(1, string(append(field(4, "1.0"), field(7, "1bec8c")...))), field(2, string(p.Encode())), field(3, strings.Repeat("a", 128)), field(4, "c"))
	state, written, records := []byte{16, 1}, []byte{16, 1}, []byte{}
	reads, _ := p.Addresses()
	for _, address := range reads {
		state = append(state, field(1, string(field(1, "1bec8c"+address.String())))...)
	}
	for _, r := range must(n.Ledger.Try(p.Encode())) {
		address := field(1, "1bec8c"+r.Address.String())
		written, records = append(written, address...), append(records, field(2, string(append(address, field(2, string(r.Value))...)))...)
	}
	addScripts(f, 3)
	f.Fuzz(func(t *testing.T, which uint8, script []byte) {
		messages := [][]byte{request, state, written}
		messages[which%3] = edit(messages[which%3], script)
		intact := len(script) < 4
		conn := converse(t, listen(t), append(slices.Clone(zmqHello), frame(5, "request", messages[0])...))
		must(io.ReadFull(conn, make([]byte, 64)))
		for wrote := false; ; {
			if !intact { // after a validator's fault, the processor pauses before it answers
				check(conn.SetReadDeadline(time.Now().Add(20 * time.Millisecond)))
			}
			kind, id, content, err := readFrame(conn)
			switch {
			case err != nil && intact:
				t.Fatal(err)
			case err != nil:
				return
			case kind == 7:
				must(conn.Write(frame(8, id, messages[1])))
			case kind == 9:
				if wrote = true; !bytes.HasSuffix(content, records) {
					t.Fatalf("it writes %q", content)
				}
				must(conn.Write(frame(10, id, messages[2])))
			case kind == 6:
				message, _ := protowire.ConsumeString(content[min(3, len(content)):])
				fuzztest.Printable(t, message)
				if ok := content[1] == 1; ok && !wrote || !ok && (intact || message == "") {
					t.Fatalf("the verdict %q", content)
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
			case len(r.FormValue("address")) == 70: // the check of a value
				entry := map[bool]string{false: fmt.Sprintf(`{"address":%q,"data":"AQ=="}`, r.FormValue("address"))}[missing]
				return response(http.StatusOK, fmt.Appendf(nil, `{"head":%q,"data":[%s]}`, r.FormValue("head"), entry))
			case r.URL.Path == "/state":
				return response(http.StatusOK, listing)
			case missing:
				return response(http.StatusNotFound, value)
			}
			return response(http.StatusOK, value)
		})
		snapshot, err := must(sawtooth.Open(sawtooth.Config{URLs: []string{"http://node.test/"}, Transport: node})).Snapshot(t.Context())
		if fuzztest.Refused(t, err) {
			return
		}
		if values, err := snapshot.Read(t.Context(), entries.Address{}); !fuzztest.Refused(t, err) && (len(values) != 1 || missing && values[0] != nil) {
			t.Fatalf("the values %x", values)
		}
		var last []byte
		for record, err := range snapshot.Records(t.Context(), []byte{2}) {
			if !fuzztest.Refused(t, err) && (record.Address[0] != 2 || bytes.Compare(record.Address[:], last) <= 0 || len(record.Value) == 0) {
				t.Fatalf("the record %v after %x", record, last)
			}
			last = record.Address[:]
		}
		for _, err := range snapshot.Payloads(t.Context()) {
			fuzztest.Refused(t, err)
		}
	})
}
