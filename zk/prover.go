package zk

import (
	"crypto/subtle"
	"errors"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/pufproof"
)

const version = pufproof.Version

const (
	proverMagic = "spoq-puf"

	schemeGroth16 = 1
	schemeSchnorr = 2
)

// ErrWrongChip means that a readout does not lead to the enrolled secret.
var ErrWrongChip = errors.New("the readout is not from the enrolled chip")

// Commitment is the public image of a chip's secret.
type Commitment [32]byte

// Prover is what a tag keeps: helper data, the commitment and, for Groth16,
// the setup. It holds no secret, never changes and is safe for concurrent use.
type Prover struct {
	helper     *helper
	commitment Commitment
	setup      *Setup // nil for Schnorr
}

// EnrollGroth16 enrols the chip that gave the readout, for proofs under the
// producer's setup. It refuses a readout that is too short, too uniform or
// patterned; 2048 bytes are enough for a chip without bias.
func EnrollGroth16(readout []byte, setup *Setup) (*Prover, error) {
	if setup == nil || setup.encoded == nil {
		return nil, errors.New("a Groth16 enrolment needs a setup from NewSetup or ParseSetup")
	}
	return enroll(readout, setup)
}

// EnrollSchnorr is like [EnrollGroth16] for Schnorr proofs, which need no setup.
func EnrollSchnorr(readout []byte) (*Prover, error) {
	return enroll(readout, nil)
}

func enroll(readout []byte, setup *Setup) (*Prover, error) {
	h, s, err := extract(readout)
	if err != nil {
		return nil, err
	}
	p := &Prover{helper: h, setup: setup}
	p.commitment = p.commit(s)
	return p, nil
}

func (p *Prover) commit(s secret) Commitment {
	if p.setup == nil {
		return commitSchnorr(s)
	}
	return commitGroth16(s)
}

// Type is [fingerprint.Groth16PUF] or [fingerprint.SchnorrPUF].
func (p *Prover) Type() fingerprint.Type {
	if p.setup == nil {
		return fingerprint.SchnorrPUF
	}
	return fingerprint.Groth16PUF
}

// Commitment returns the value from which the producer makes the fingerprint,
// with [Setup.Fingerprint] or [SchnorrFingerprint].
func (p *Prover) Commitment() Commitment { return p.commitment }

// ReadoutSize is how many bytes of a readout [Prover.Prove] needs. It takes a
// shorter one for that of a smaller chip.
func (p *Prover) ReadoutSize() int { return p.helper.reach() }

// Prove recovers the secret from a new readout and proves knowledge of it,
// bound to the challenge. It returns [ErrWrongChip] for a readout of any other
// chip, and for helper data that was altered.
func (p *Prover) Prove(readout []byte, c Challenge) ([]byte, error) {
	s, ok := p.helper.reproduce(readout)
	if got := p.commit(s); !ok || subtle.ConstantTimeCompare(got[:], p.commitment[:]) != 1 {
		return nil, ErrWrongChip
	}
	if p.setup == nil {
		return proveSchnorr(s, c), nil
	}
	return p.setup.prove(s, p.commitment, c)
}

// Bytes returns the encoding that [ParseProver] reads.
func (p *Prover) Bytes() []byte {
	b := append([]byte(proverMagic), version)
	if p.setup == nil {
		b = append(b, schemeSchnorr)
	} else {
		b = append(append(b, schemeGroth16), p.setup.encoded...)
	}
	return p.helper.append(append(b, p.commitment[:]...))
}

// ParseProver reads what [Prover.Bytes] wrote, and no other encoding.
func ParseProver(b []byte) (*Prover, error) {
	b, err := pufproof.CutHeader(b, proverMagic, "PUF enrolment")
	if err != nil {
		return nil, err
	}
	p := new(Prover)
	switch {
	case len(b) > len(p.commitment) && b[0] == schemeSchnorr:
		b = b[1:]
	case len(b) > setupSize+len(p.commitment) && b[0] == schemeGroth16:
		if p.setup, err = ParseSetup(b[1 : 1+setupSize]); err != nil {
			return nil, err
		}
		b = b[1+setupSize:]
	default:
		return nil, errors.New("the PUF enrolment is damaged")
	}
	n := copy(p.commitment[:], b)
	if p.helper, err = parseHelper(b[n:]); err != nil {
		return nil, err
	}
	return p, nil
}
