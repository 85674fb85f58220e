package virtualcard

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/asn1"
	"encoding/binary"
	"fmt"
	"math/big"
	"slices"

	"github.com/consensys/gnark-crypto/ecc/secp256k1/ecdsa"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
)

// HaLo is a model of an Arx HaLo chip, made from its makers' documents. It knows one
// command, which comes in an APDU or as an NDEF record of unknown type.
type HaLo struct {
	// Answer runs a command. A test may wrap it.
	Answer func(command []byte) []byte

	files    *Type4
	selected bool
}

// NewHaLo returns a chip with a new key.
func NewHaLo() *HaLo {
	key, err := ecdsa.GenerateKey(rand.Reader)
	if err != nil {
		panic(err)
	}
	high := false
	h := &HaLo{files: NewType4([]byte{4, 1, 2, 3, 4, 5, 6}, 1024), Answer: func(command []byte) []byte {
		challenge, ok := bytes.CutPrefix(command, []byte{0x11, 2})
		if !ok || len(challenge) != 32 {
			return []byte{0xe1, 1}
		}
		raw, _ := key.Sign(slices.Concat([]byte("\x19External chall pk2:\n"), challenge), sha256.New())
		r, s := new(big.Int).SetBytes(raw[:32]), new(big.Int).SetBytes(raw[32:])
		if high = !high; high { // a real chip gives either
			s.Sub(fr.Modulus(), s)
		}
		signature, _ := asn1.Marshal([]*big.Int{r, s})
		return slices.Concat(signature, []byte{4}, key.PublicKey.Bytes())
	}}
	h.show(nil, nil)
	return h
}

func (h *HaLo) show(command, answer []byte) {
	link := fmt.Appendf([]byte{4}, "halo.example/?cmd=%02X&res=%02X00", command, answer)
	message := append(binary.BigEndian.AppendUint32([]byte{0xc1, 1}, uint32(len(link))), append([]byte("U"), link...)...)
	copy(h.files.File, append(binary.BigEndian.AppendUint16(nil, uint16(len(message))), message...))
}

// Transmit implements [Card].
func (h *HaLo) Transmit(ctx context.Context, c []byte) ([]byte, error) {
	if bytes.HasPrefix(c, []byte{0, 0xa4, 4}) {
		if h.selected = bytes.Contains(c, []byte("\xa0\x00\x00\x09\x49\x01HaLo")); h.selected {
			return []byte{0x90, 0}, nil
		}
	} else if h.selected && bytes.HasPrefix(c, []byte{0xb0, 0x51, 0, 0}) && len(c) > 5+int(c[4]) {
		return append(h.Answer(c[5:][:c[4]]), 0x90|c[7]&1, 0), nil // either status is success
	}
	answer, err := h.files.Transmit(ctx, c)
	if file := h.files.File; file[1] != 0 && file[2] == 0xd5 {
		command := slices.Clone(file[5:][:file[4]])
		h.show(command, h.Answer(command))
	}
	return answer, err
}
