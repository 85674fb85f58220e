package nfc

import (
	"context"
	"encoding/binary"
	"errors"
	"sync"

	"github.com/spoqchain/spoq/zk"
)

// maxChain bounds a chained command. The longest is a Groth16 enrolment.
const maxChain = 64 << 10

// Emulator is the PUF applet in software, with its NDEF mailbox. It keeps only a
// [zk.Prover] and the message that was written to it, and
// derives the secret from a new readout for every proof. It is safe for
// concurrent use, but like a tag it holds one conversation at a time.
type Emulator struct {
	readout func() []byte

	mu       sync.Mutex
	prover   *zk.Prover
	selected bool
	chain    *command // the links received so far
	ndef     ndefFiles
}

// NewEmulator makes a tag whose memory at power-up is what readout returns.
// The tag is blank if stored is nil.
func NewEmulator(stored *zk.Prover, readout func() []byte) *Emulator {
	return &Emulator{prover: stored, readout: readout}
}

// Prover returns all that the tag stores of its enrolment, or nil while it is blank.
func (e *Emulator) Prover() *zk.Prover {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.prover
}

// Transmit implements [Tag].
func (e *Emulator) Transmit(ctx context.Context, apdu []byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	answer, s := e.receive(apdu)
	return binary.BigEndian.AppendUint16(answer, uint16(s)), nil
}

// receive joins the links of a chain. Whatever does not continue it, ends it.
func (e *Emulator) receive(apdu []byte) ([]byte, status) {
	earlier := e.chain
	e.chain = nil
	c, ok := parseCommand(apdu)
	switch {
	case !ok:
		return nil, statusWrongLength
	case c.class == classISO && e.ndef.open && (c.ins != insSelect || c.p1 != selectByName):
		return e.ndef.run(c, e.prove)
	case c.class == classISO && c.ins == insSelect:
		return e.choose(c)
	case c.class&^classChained != classApplet:
		return nil, statusUnknownClass
	case !e.selected:
		return nil, statusWrongState
	case earlier == nil:
		earlier = &command{ins: c.ins, p1: c.p1, p2: c.p2}
	case earlier.ins != c.ins || earlier.p1 != c.p1 || earlier.p2 != c.p2:
		return nil, statusBrokenChain
	}
	if earlier.data = append(earlier.data, c.data...); len(earlier.data) > maxChain {
		return nil, statusWrongLength
	}
	if c.class&classChained != 0 {
		e.chain = earlier
		return nil, statusOK
	}
	return e.run(*earlier)
}

func (e *Emulator) choose(c command) ([]byte, status) {
	e.selected = c.p1 == selectByName && string(c.data) == appletID
	e.ndef.open, e.ndef.file = c.p1 == selectByName && string(c.data) == ndefApplication, ""
	if e.ndef.open {
		return nil, statusOK
	} else if !e.selected {
		return nil, statusNotFound
	}
	present := blank
	if e.prover != nil {
		present = schemeOf(e.prover.Type())
	}
	return []byte{appletVersion, byte(present)}, statusOK
}

func (e *Emulator) run(c command) ([]byte, status) {
	switch {
	case c.ins != insEnroll && c.ins != insCommitment && c.ins != insProve && c.ins != insLock:
		return nil, statusUnknownIns
	case c.p2 != 0 || c.p1 != 0 && c.ins != insEnroll:
		return nil, statusWrongParams
	case c.ins == insLock:
		return nil, e.ndef.lock(c.data)
	case (e.prover == nil) != (c.ins == insEnroll):
		return nil, statusWrongState
	case c.ins == insEnroll:
		return nil, e.enroll(scheme(c.p1), c.data)
	case c.ins == insProve:
		return e.prove(c.data)
	case len(c.data) > 0:
		return nil, statusWrongLength
	}
	commitment := e.prover.Commitment()
	return commitment[:], statusOK
}

func (e *Emulator) enroll(s scheme, data []byte) status {
	var err error
	switch s {
	case groth16:
		var setup *zk.Setup
		if setup, err = zk.ParseSetup(data); err != nil {
			return statusWrongData
		}
		e.prover, err = zk.EnrollGroth16(e.readout(), setup)
	case schnorr:
		if len(data) > 0 {
			return statusWrongLength
		}
		e.prover, err = zk.EnrollSchnorr(e.readout())
	default:
		return statusWrongParams
	}
	if err != nil {
		return statusPoorReadout
	}
	return statusOK
}

func (e *Emulator) prove(data []byte) ([]byte, status) {
	var c zk.Challenge
	if len(data) != len(c.Product)+len(c.Nonce) {
		return nil, statusWrongLength
	} else if e.prover == nil {
		return nil, statusWrongState
	}
	copy(c.Nonce[:], data[copy(c.Product[:], data):])
	proof, err := e.prover.Prove(e.readout(), c)
	switch {
	case errors.Is(err, zk.ErrWrongChip):
		return nil, statusWrongChip
	case err != nil:
		return nil, statusFault
	}
	return proof, statusOK
}
