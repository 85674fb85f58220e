package schemetest

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

var update = flag.Bool("update", false, "rewrite the files of vectors")

// Hex is bytes that JSON holds as hexadecimal text.
type Hex []byte

// MarshalText encodes h.
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// UnmarshalText decodes text.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

// A Vector is one case in a file of vectors. docs/spec/ring.md gives the format.
type Vector struct {
	Name      string `json:"name"`
	Result    string `json:"result"`
	Keys      []Hex  `json:"keys"`
	Scope     Hex    `json:"scope"`
	Message   Hex    `json:"message"`
	Signature Hex    `json:"signature"`
	Tag       Hex    `json:"tag,omitempty"`
	Seed      Hex    `json:"seed,omitempty"`
	Random    Hex    `json:"random,omitempty"`
}

var results = map[string]error{
	"valid":         nil,
	"ring-size":     scheme.ErrRingSize,
	"duplicate-key": scheme.ErrDuplicate,
	"invalid-key":   scheme.ErrKey,
	"length":        scheme.ErrLength,
	"point":         scheme.ErrPoint,
	"scalar":        scheme.ErrScalar,
	"equation":      scheme.ErrEquation,
}

// Invalid returns a vector that must be refused, for [Scope] and [Message].
func Invalid[P ~[32]byte](name, result string, keys []P, signature []byte) Vector {
	v := Vector{Name: name, Result: result, Keys: []Hex{}, Scope: Scope, Message: Message, Signature: signature}
	for _, key := range keys {
		v.Keys = append(v.Keys, key[:])
	}
	return v
}

// Valid returns the vector in which test key i of n signs.
func (s Scheme[P, K, R]) Valid(t testing.TB, name string, n, i int, scope, message []byte) Vector {
	keys, seed, random := s.Publics(n), Seed(i), [32]byte(bytes.Repeat([]byte{byte(n)}, 32))
	v := Invalid(name, "valid", keys, nil)
	WithRandom(random, func() {
		item, tag := s.Sign(t, s.Ring(t, keys), i, scope, message)
		v.Scope, v.Message, v.Signature, v.Tag, v.Seed, v.Random = scope, message, item.Signature, tag[:], seed[:], random[:]
	})
	return v
}

// commonVectors returns the cases that both schemes have.
func (s Scheme[P, K, R]) commonVectors(t *testing.T) []Vector {
	var list []Vector
	for _, n := range []int{1, 2, 4, 5, 8, 17, 33} {
		list = append(list, s.Valid(t, fmt.Sprintf("ring of %d", n), n, n/2, Scope, Message))
	}
	keys := s.Publics(3)
	for place, key := range sorted(keys) {
		list = append(list, s.Valid(t, fmt.Sprintf("ring of 3, signer at index %d", place), 3, slices.Index(keys, key), Scope, Message))
	}
	last := list[len(list)-1]
	signature, tagAt := last.Signature, bytes.Index(last.Signature, last.Tag)
	_, scalars, offset := s.Layout(3)
	otherScope := Invalid("another scope", "equation", keys, signature)
	otherMessage := Invalid("another message", "equation", keys, signature)
	moved := Invalid("a byte moved from the message to the scope", "equation", keys, signature)
	otherScope.Scope, otherMessage.Message = Hex("other"), Hex("other")
	moved.Scope, moved.Message = slices.Concat(Scope, Message[:1]), Message[1:]
	list = append(list,
		s.Valid(t, "empty scope and message", 2, 0, nil, nil),
		s.Valid(t, "long scope and message", 2, 0, bytes.Repeat(Scope, 30), bytes.Repeat(Message, 40)),
		otherScope, otherMessage, moved,
		Invalid("another ring", "equation", s.Publics(4)[1:], signature),
		Invalid("no keys", "ring-size", []P{}, signature),
		Invalid("the last key twice", "duplicate-key", append(keys[:3:3], sorted(keys)[2]), signature),
		Invalid("empty signature", "length", keys, nil),
		Invalid("one byte short", "length", keys, signature[:len(signature)-1]),
		Invalid("a trailing byte", "length", keys, slices.Concat(signature, Hex{0})),
		Invalid("a signature for a smaller ring", "length", s.Publics(5), signature),
		Invalid("the first scalar is the group order", "scalar", keys, Add(Replace(signature, offset, [32]byte{}), offset, Order)),
		Invalid("the first scalar is zero", "equation", keys, Replace(signature, offset, [32]byte{})),
	)
	for i := range scalars {
		list = append(list, Invalid(fmt.Sprintf("scalar %d plus the group order", i), "scalar", keys, Add(signature, offset+32*i, Order)))
	}
	for _, name := range slices.Sorted(maps.Keys(s.BadPoints)) {
		list = append(list,
			Invalid("key: "+name, "invalid-key", append(keys[:2:2], s.BadPoints[name]), signature),
			Invalid("tag: "+name, "point", keys, Replace(signature, tagAt, s.BadPoints[name])))
	}
	return list
}

// Vectors checks the verdict on each vector in a file, and that this code
// would write the same file, made of the common cases and those of extra.
func (s Scheme[P, K, R]) Vectors(t *testing.T, path string, extra func(*testing.T) []Vector) {
	list := s.commonVectors(t)
	WithRandom([32]byte{}, func() { list = append(list, extra(t)...) })
	fresh, err := json.MarshalIndent(list, "", " ")
	Expect(t, err, nil)
	fresh = append(fresh, '\n')
	if *update {
		Expect(t, os.WriteFile(path, fresh, 0o644), nil)
	}
	stored, err := os.ReadFile(path)
	Expect(t, err, nil)
	if !bytes.Equal(stored, fresh) {
		t.Errorf("%s is not what this code writes; if the change is meant, rerun with -update", path)
	}
	var vectors []Vector
	Expect(t, json.Unmarshal(stored, &vectors), nil)
	for _, v := range vectors {
		t.Run(v.Name, func(t *testing.T) { s.Check(t, v) })
	}
}

// Check stops the test unless a vector has its result, alone and in a batch.
func (s Scheme[P, K, R]) Check(t *testing.T, v Vector) {
	t.Helper()
	want, known := results[v.Result]
	if !known {
		t.Fatalf("unknown result %q", v.Result)
	}
	keys := make([]P, len(v.Keys))
	for i, key := range v.Keys {
		keys[i] = P(key)
	}
	r, err := s.New(keys)
	if err != nil {
		Expect(t, err, want)
		return
	}
	if want != nil {
		refused(t, r, v.Scope, v.Message, v.Signature, want)
		return
	}
	tag, err := r.Verify(v.Scope, v.Message, v.Signature)
	Expect(t, err, nil)
	tags, err := r.VerifyBatch([]ring.Signed{{Scope: v.Scope, Message: v.Message, Signature: v.Signature}})
	Expect(t, err, nil)
	if tag != ring.Tag(v.Tag) || tags[0] != tag {
		t.Fatalf("got tags %x and %x, want %x", tag, tags[0], v.Tag)
	}
}
