package entries

import "github.com/spoqchain/spoq/internal/core/codec"

// ReceiveCode is a one-time destination for a transfer. It holds no secret.
type ReceiveCode struct {
	Network NetworkID
	Owner   PublicKey  // becomes the asset's owner
	Sealing SealingKey // the hand-over is sealed to it
}

// SealingKey is an X25519 public key.
type SealingKey [32]byte

var codeText = codec.Text{Name: "receive code", Prefix: "spoq-to:", Size: 3 * 32}

func (c ReceiveCode) String() string { return codeText.Encode(c.Network[:], c.Owner[:], c.Sealing[:]) }

// ParseReceiveCode reads what [ReceiveCode.String] wrote, ignoring white space
// and case. A code that fails its checksum gives [ErrMistyped].
func ParseReceiveCode(text string) (ReceiveCode, error) {
	var c ReceiveCode
	err := codeText.Decode(text, c.Network[:], c.Owner[:], c.Sealing[:])
	return c, err
}
