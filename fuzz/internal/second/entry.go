package second

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"math"
	"regexp"
	"slices"
)

func matches(pattern string) func(item) bool {
	re := regexp.MustCompile(`^(?:` + pattern + `)$`)
	return func(it item) bool { return re.Match(it.data) }
}

// The CDDL of docs/spec/entries.md, with the refusals that follow it there.
var (
	name = sized(textString, 1, 1024)
	text = sized(textString, 0, 1024)
	time = sized(unsigned, 0, math.MaxInt64).or(sized(negative, 0, math.MaxInt64))

	host = sized(textString, 0, 512).and(matches(`[[:ascii:]]*`)).and(matches(
		`(?i)|(http|https)://([a-z0-9._-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?(/([a-z0-9._~-]|%[0-9a-f][0-9a-f]|[!$&'()*+,;=]|:|@)*)*`))

	fingerprint = record(tstr.and(matches(`[a-z0-9.-]{1,64}`)), sized(byteString, 0, 65536))
	label       = record(sized(byteString, 4, 4), bytes32, number, bytes32, bytes32, host)
	product     = record(number, name, text, text, sized(table, 0, 1024).and(each(tstr)),
		fingerprint.or(null), list(0, 256, record(label, bytes32)), list(0, 255, bytes32))

	component = record(record(number, number), number.or(null), bytes32, bytes32).and(func(c item) bool {
		first, last, position := c.items[0].items[0].n, c.items[0].items[1].n, c.items[1]
		return first <= last && (null(position) || first <= position.n && position.n <= last)
	})
	components = list(1, 64, component).and(neighbours(func(before, after item) bool {
		return before.items[0].items[1].n < after.items[0].items[0].n
	}))
	slots = list(1, 4096, record(number, sized(unsigned, 0, 255), bytes32)).and(neighbours(func(before, after item) bool {
		return before.items[0].n < after.items[0].n
	}))

	members = map[uint64]rule{
		1: bytes32,
		2: bytes32,
		3: product,
		4: record(name, time, components),
		5: components,
		6: record(bytes32, name, time),
		7: record(bytes32, number, name, time, tstr.and(shallowJSON)),
		8: record(bytes32, boolean, slots),
		9: record(memberName, sized(byteString, 64, 64)),
	}
	memberName = sized(textString, 1, 128).and(matches(`[^\x00-\x1f\x7f-\x{9f}]*`)).and(matches(`[^ ](.*[^ ])?`))
)

func shallowJSON(it item) bool {
	if len(it.data) == 0 {
		return true
	}
	tokens, depth := json.NewDecoder(bytes.NewReader(it.data)), 0
	tokens.UseNumber()
	for depth <= 64 {
		switch token, err := tokens.Token(); {
		case err != nil:
			return json.Valid(it.data)
		case token == json.Delim('['), token == json.Delim('{'):
			depth++
		case token == json.Delim(']'), token == json.Delim('}'):
			depth--
		}
	}
	return false
}

func frame(label string, fields ...[]byte) (framed []byte) {
	for _, b := range append([][]byte{[]byte("spoq/1/" + label)}, fields...) {
		framed = append(binary.BigEndian.AppendUint32(framed, uint32(len(b))), b...)
	}
	return framed
}

// H is the labelled hash of docs/spec.md.
func H(label string, fields ...[]byte) [32]byte { return sha256.Sum256(frame(label, fields...)) }

// KDF is the labelled key derivation of docs/spec.md.
func KDF(key [32]byte, label string, fields ...[]byte) [32]byte {
	derived, _ := hkdf.Expand(sha256.New, key[:], string(frame(label, fields...)), 32) // only a greater length fails
	return [32]byte(derived)
}

// Entry is what follows from an entry's bytes.
type Entry struct {
	Hash [32]byte
	// The author's signature, if there is one, and what it signs.
	Author    string
	Signature []byte
	Message   [32]byte
}

// ReadEntry returns nil for bytes that are not an entry.
func ReadEntry(encoded []byte) *Entry {
	outer, rest, ok := parse(encoded, 0)
	if !ok || len(rest) > 0 || len(encoded) > 4<<20 || !record(sized(unsigned, 1, 1), sized(table, 3, 4))(outer) {
		return nil
	}
	e := &Entry{Hash: H("entry", encoded)}
	var keys []uint64
	for pair := range slices.Chunk(outer.items[1].items, 2) {
		key, value := pair[0], pair[1]
		if !number(key) || members[key.n] == nil || !members[key.n](value) {
			return nil
		}
		if key.n != 9 {
			keys = append(keys, key.n)
			continue
		}
		// The author is the last member, and its signature the last bytes.
		e.Author, e.Signature = string(value.items[0].data), value.items[1].data
		e.Message = H("entry-signature", slices.Concat(encoded[:len(encoded)-64], make([]byte, 64)))
	}
	if len(keys) != 3 || keys[1] != 2 {
		return nil
	}
	return e
}

// Unseal returns the entry in sealed bytes, or nil.
func Unseal(sealed []byte, key [32]byte) *Entry {
	if len(sealed) < 61 || len(sealed) > 262_144 || sealed[0] != 1 {
		return nil
	}
	derived := KDF(key, "sealing-key")
	block, _ := aes.NewCipher(derived[:]) // the key's size is valid
	gcm, _ := cipher.NewGCM(block)        // and the block is AES
	plain, err := gcm.Open(nil, sealed[33:45], sealed[45:], sealed[:33])
	if err != nil {
		return nil
	}
	return ReadEntry(plain)
}
