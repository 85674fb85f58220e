package main

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"image"
	"image/png"
	"maps"
	"os"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/internal/physical/sramsim"
	"github.com/spoqchain/spoq/internal/testrig/specktest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
)

// A bench is the hardware of one script.
type bench struct {
	t       testing.TB
	daemon  *virtualcard.Daemon
	tags    map[string]virtualcard.Card
	applets map[string]*nfc.Emulator
}

type benchKey struct{}

func benchOf(ts *testscript.TestScript) *bench { return ts.Value(benchKey{}).(*bench) }

func TestPhysicalChecks(t *testing.T) {
	all := maps.Clone(commands)
	all["chip"], all["realchip"], all["specks"], all["tag"], all["lay"] = simulatedChip, realChip, speckPictures, makeTag, layTag
	all["expand"] = expandFile
	testscript.Run(t, testscript.Params{
		Dir: "testdata/physical", Cmds: all, RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Values[benchKey{}] = &bench{t: env.T().(testing.TB), tags: map[string]virtualcard.Card{}, applets: map[string]*nfc.Emulator{}}
			// No script may meet the machine's own pcscd.
			env.Setenv("PCSCLITE_CSOCK_NAME", env.WorkDir+"/no-pcscd")
			return nil
		},
	})
}

func numberIn(ts *testscript.TestScript, text string) uint64 {
	n, err := strconv.ParseUint(text, 10, 64)
	ts.Check(err)
	return n
}

func saveFile(ts *testscript.TestScript, name string, data []byte) {
	ts.Check(os.WriteFile(ts.MkAbs(name), data, 0o600))
}

// expand FROM TO copies a file, with its variables replaced.
func expandFile(ts *testscript.TestScript, _ bool, args []string) {
	saveFile(ts, args[1], []byte(os.Expand(ts.ReadFile(args[0]), ts.Getenv)))
}

// chip SEED FILE... writes readouts of one simulated chip. In place of a seed,
// "constant" gives a memory of zeros, "hex" a dump in text, "cut" the start of
// chip 1, and "gzip" or "zip" a file that starts as those do.
func simulatedChip(ts *testscript.TestScript, _ bool, args []string) {
	var readout func() []byte
	switch args[0] {
	case "constant":
		readout = func() []byte { return make([]byte, sramsim.Size) }
	case "cut":
		readout = func() []byte { return sramsim.NewChip(1).Readout()[:1024] }
	case "gzip", "zip":
		start := map[string]string{"gzip": "\x1f\x8b\x08", "zip": "PK\x03\x04"}[args[0]]
		readout = func() []byte { return append([]byte(start), sramsim.NewChip(1).Readout()...) }
	case "hex":
		readout = func() []byte { return []byte(hex.Dump(sramsim.NewChip(1).Readout())) }
	default:
		readout = sramsim.NewChip(numberIn(ts, args[0])).Readout
	}
	for _, name := range args[1:] {
		saveFile(ts, name, readout())
	}
}

// realchip CHIP N FILE writes readout N of a real chip.
func realChip(ts *testscript.TestScript, _ bool, args []string) {
	const size = 4096
	readouts := ts.ReadFile(testenv.Data(benchOf(ts).t, "sram/"+args[0]+".bin"))
	saveFile(ts, args[2], []byte(readouts[size*numberIn(ts, args[1]):][:size]))
}

// specks SEED FIRST LATER writes a producer's and a buyer's picture of a pattern.
func speckPictures(ts *testscript.TestScript, _ bool, args []string) {
	seed := numberIn(ts, args[0])
	for i, picture := range []image.Image{specktest.First(seed), specktest.Later(seed, 0)} {
		var file bytes.Buffer
		ts.Check(png.Encode(&file, picture))
		saveFile(ts, args[1+i], file.Bytes())
	}
}

// tag NAME KIND ... makes a tag for "lay". Its UID ends in SEED.
//
//	plain SEED         a type 2 tag
//	puf SEED           a type 4 tag with a blank applet
//	mailbox SEED       the blank applet with its own NDEF file, and no UID
//	halo SEED          a HaLo chip
//	copy SEED TAG      another chip, with all that TAG's applet stores
//	replay TAG         TAG, which repeats its first proof ever after
//	leaving N TAG      TAG, pulled away after N commands
func makeTag(ts *testscript.TestScript, _ bool, args []string) {
	b, name, kind := benchOf(ts), args[0], args[1]
	if kind == "replay" {
		b.tags[name] = replaying(b.tags[args[2]])
		return
	}
	n := numberIn(ts, args[2])
	uid := []byte{4, 1, 2, 3, 4, 5, byte(n)}
	switch kind {
	case "plain":
		b.tags[name] = virtualcard.NewType2(uid, 872)
	case "halo":
		b.tags[name] = virtualcard.NewHaLo()
	case "mailbox":
		b.tags[name] = nfc.NewEmulator(nil, sramsim.NewChip(n).Readout)
	case "leaving":
		b.tags[name] = leavingAfter(b.tags[args[3]], int(n))
	default:
		b.applets[name] = nfc.NewEmulator(nil, sramsim.NewChip(n).Readout)
		if kind == "copy" {
			b.applets[name] = nfc.NewEmulator(b.applets[args[3]].Prover(), sramsim.NewChip(n).Readout)
		}
		card := virtualcard.NewType4(uid, 2048)
		card.Applet, b.tags[name] = b.applets[name], card
	}
}

func replaying(card virtualcard.Card) virtualcard.Func {
	var recorded []byte
	return func(command []byte) (_ []byte, err error) {
		if !bytes.HasPrefix(command, []byte{0x80, 0x14}) {
			return card.Transmit(context.Background(), command)
		}
		if recorded == nil {
			recorded, err = card.Transmit(context.Background(), command)
		}
		return recorded, err
	}
}

func leavingAfter(card virtualcard.Card, n int) virtualcard.Func {
	return func(command []byte) ([]byte, error) {
		if n--; n < 0 {
			return nil, errors.New("out of the field")
		}
		return card.Transmit(context.Background(), command)
	}
}

// lay NAME puts a tag on the reader $READER of a real pcscd, which it starts.
func layTag(ts *testscript.TestScript, _ bool, args []string) {
	b := benchOf(ts)
	if b.daemon == nil {
		b.daemon = virtualcard.Start(b.t, b.tags[args[0]])
		ts.Setenv("PCSCLITE_CSOCK_NAME", b.daemon.Socket)
		ts.Setenv("READER", virtualcard.Reader)
	}
	b.daemon.Put(b.tags[args[0]])
}
