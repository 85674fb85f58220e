package fuzz

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
	"github.com/spoqchain/spoq/zk"
)

var (
	uid        = []byte{4, 1, 2, 3, 4, 5, 6}
	tagContent = nfc.Content{Label: entries.Label{Position: 7, Host: "https://store.example"}, Entries: []access.Sealed{{1, 2, 3}}}
)

// A tape is messages of up to 255 bytes, each after its length.
type tape []byte

func (p *tape) add(message []byte) { *p = append(append(*p, byte(len(message))), message...) }

func (p *tape) next() (message []byte) {
	if len(*p) > 0 {
		end := min(len(*p), 1+int((*p)[0]))
		message, *p = (*p)[1:end], (*p)[end:]
	}
	return message
}

// record returns a tag that notes what passes to and from another.
func record(tag nfc.Tag, commands, answers *tape) nfc.Tag {
	return virtualcard.Func(func(command []byte) ([]byte, error) {
		answer, err := tag.Transmit(context.Background(), command)
		commands.add(command)
		answers.add(answer)
		return answer, err
	})
}

// Whatever a reader sends, the applet answers within bounds, is enrolled at
// most once, and serves the next reader.
func FuzzAPDU(f *testing.F) {
	readout := pufVectors()[1].Readout
	blank := func() *nfc.Emulator { return nfc.NewEmulator(nil, func() []byte { return readout }) }
	var commands tape
	must(nfc.Enroll(f.Context(), record(blank(), &commands, new(tape)), nil))
	f.Add([]byte(commands))
	f.Add(append([]byte(commands), commands...))
	f.Fuzz(func(t *testing.T, script []byte) {
		tag := blank()
		for commands, n := tape(script), 0; len(commands) > 0 && n < 64; n++ {
			before := tag.Prover()
			answer := must(tag.Transmit(t.Context(), commands.next()))
			done := bytes.HasSuffix(answer, []byte{0x90, 0})
			if len(answer) < 2 || len(answer) > 258 || !done && len(answer) > 2 {
				t.Fatalf("the answer %x", answer)
			}
			if tag.Prover() != before && (before != nil || !done) {
				t.Fatalf("the enrolment changed with the answer %x", answer)
			}
		}
		if tag.Prover() != nil {
			check(nfc.Checkers(tag)[1].Check(t.Context(), zk.SchnorrFingerprint(tag.Prover().Commitment()).Data, fingerprint.Product{}))
		}
	})
}

// A tag that plays back answers, as a clone would, passes no check that resists
// cloning, and cannot keep a reader busy.
func FuzzTagAnswers(f *testing.F) {
	v := pufVectors()[1]
	enrolled := must(fingerprint.Parse(v.Fingerprint))
	uses := []func(nfc.Tag) error{
		func(tag nfc.Tag) error {
			return nfc.Checkers(tag)[1].Check(context.Background(), enrolled.Data, fingerprint.Product{})
		},
		func(tag nfc.Tag) error { _, err := nfc.Enrolled(context.Background(), tag, nil); return err },
		func(tag nfc.Tag) error { _, err := nfc.UID(context.Background(), tag); return err },
		func(tag nfc.Tag) error { return nfc.Write(context.Background(), tag, tagContent) },
		func(tag nfc.Tag) error { _, err := nfc.Read(context.Background(), tag); return err },
	}
	type4 := virtualcard.NewType4(uid, 300)
	type4.Applet = nfc.NewEmulator(must(zk.ParseProver(v.Prover)), func() []byte { return v.Readout })
	for _, tag := range []nfc.Tag{type4, virtualcard.NewType2(uid, 496)} {
		for i, use := range uses {
			var answers tape
			_ = use(record(tag, new(tape), &answers)) // a type 2 tag has no applet
			f.Add(uint8(i), []byte(answers))
		}
	}
	f.Fuzz(func(t *testing.T, use uint8, script []byte) {
		answers, asked := tape(script), 0
		replay := virtualcard.Func(func([]byte) ([]byte, error) {
			if len(answers) == 0 {
				answers = script
			}
			if asked++; asked > 1<<21 {
				t.Fatal("the reader never stops asking")
			}
			return slices.Clone(answers.next()), nil
		})
		if use %= uint8(len(uses)); !fuzztest.Refused(t, uses[use](replay)) && use < 2 {
			t.Fatal("recorded answers pass a fresh challenge")
		}
	})
}

// What is read from a tag's memory survives being written to another tag.
func FuzzNDEF(f *testing.F) {
	type2, type4 := virtualcard.NewType2(uid, 496), virtualcard.NewType4(uid, 300)
	check(errors.Join(nfc.Write(f.Context(), type2, tagContent), nfc.Write(f.Context(), type4, tagContent)))
	f.Add(true, type2.Memory)
	f.Add(false, type4.File)
	text := "\x02en" + tagContent.Label.URI()
	f.Add(false, append([]byte{0, byte(4 + len(text)), 0xd1, 1, byte(len(text)), 'T'}, text...))
	f.Fuzz(func(t *testing.T, small bool, memory []byte) {
		type2, type4 := virtualcard.NewType2(uid, 496), virtualcard.NewType4(uid, 1024)
		copy(type2.Memory, memory)
		copy(type4.File, memory)
		var tag nfc.Tag = type4
		if small {
			tag = type2
		}
		var content nfc.Content
		var err error
		fuzztest.Bounded(t, fuzztest.InProportion(len(memory)), func() { content, err = nfc.Read(t.Context(), tag) })
		if fuzztest.Refused(t, err) {
			return
		}
		other := virtualcard.NewType4(uid, 4096)
		check(nfc.Write(t.Context(), other, content))
		if again := must(nfc.Read(t.Context(), other)); !reflect.DeepEqual(again, content) {
			t.Fatalf("%+v became %+v", content, again)
		}
	})
}

// serveScript answers each connection with the same bytes, whatever it is sent.
// The returned function stops the listener and waits for the connections.
func serveScript(listener net.Listener, script []byte) (stop func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			_, _ = conn.Write(script) // the peer may hang up at any time
			_ = conn.(interface{ CloseWrite() error }).CloseWrite()
			_, _ = io.Copy(io.Discard, conn)
			conn.Close()
		}
	}()
	return func() {
		listener.Close()
		<-done
	}
}

// A broken pcscd cannot make the client allocate, hang or return a long answer.
func FuzzPCSC(f *testing.F) {
	words := func(w ...uint32) []byte { return must(binary.Append(nil, binary.NativeEndian, w)) }
	readers := append([]byte("reader"), make([]byte, 16*184-6)...)
	hello := slices.Concat(words(4, 4, 0), words(2, 1, 0), readers)
	f.Add([]byte{}, slices.Concat(make([]byte, 152+8), words(0, 0, 0, 0, 0, 0, 2, 0), []byte{0x90, 0}))
	f.Add([]byte{3, 0, 8, 1}, []byte{})
	socket := filepath.Join(f.TempDir(), "s")
	f.Setenv("PCSCLITE_CSOCK_NAME", socket)
	f.Fuzz(func(t *testing.T, script, rest []byte) {
		defer serveScript(must(net.Listen("unix", socket)), append(edit(hello, script), rest...))()
		fuzztest.Bounded(t, fuzztest.InProportion(len(rest)), func() {
			reader, err := nfc.OpenReader(t.Context(), "", time.Minute)
			if fuzztest.Refused(t, err) {
				return
			}
			defer reader.Close()
			ctx, cancel := context.WithTimeout(t.Context(), 150*time.Millisecond)
			defer cancel()
			if answer, err := reader.Transmit(ctx, []byte{0xff, 0xca, 0, 0, 0}); !fuzztest.Refused(t, err) && (len(answer) > 258 || !bytes.Contains(append(edit(hello, script), rest...), answer)) {
				t.Fatalf("the answer %x", answer)
			}
		})
	})
}
