package group

import (
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"math/big"
	"os"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

func unhex(t *testing.T, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestRFC9496Vectors(t *testing.T) {
	data, err := os.ReadFile(testenv.Data(t, "vectors/ristretto255_rfc9496.json"))
	if err != nil {
		t.Fatal(err)
	}
	var vectors struct {
		Multiples []string                         `json:"multiples_of_generator"`
		Invalid   []struct{ Hex, Reason string }   `json:"invalid_encodings"`
		Maps      []struct{ Input, Output string } `json:"from_uniform_bytes"`
	}
	if err := json.Unmarshal(data, &vectors); err != nil {
		t.Fatal(err)
	}
	if len(vectors.Multiples) == 0 || len(vectors.Invalid) == 0 || len(vectors.Maps) == 0 {
		t.Fatal("a list of vectors is missing")
	}

	sum := Identity()
	for i, text := range vectors.Multiples {
		want, s, decoded := [Size]byte(unhex(t, text)), NewScalar(0, uint64(i)), new(Point)
		if !decoded.Decode(want) || decoded.IsIdentity() != (i == 0) {
			t.Fatalf("%d·G does not decode", i)
		}
		for name, p := range map[string]*Point{
			"Decode":       decoded,
			"Add":          sum,
			"Mul":          new(Point).Mul(s, Generator()),
			"MulGenerator": new(Point).MulGenerator(s),
			"Sum":          Sum([]Term{{s, Generator()}}),
			"SumVartime":   SumVartime([]Term{{s, Generator()}}),
		} {
			if p.Bytes() != want {
				t.Errorf("%d·G by %s is %x, want %x", i, name, p.Bytes(), want)
			}
		}
		sum.Add(sum, Generator())
	}
	for _, v := range vectors.Invalid {
		if p := Generator(); p.Decode([Size]byte(unhex(t, v.Hex))) || p.Bytes() != Generator().Bytes() {
			t.Errorf("Decode accepts %s (%s), or changes its receiver", v.Hex, v.Reason)
		}
	}
	for _, v := range vectors.Maps {
		if got := MapToPoint([64]byte(unhex(t, v.Input))).Bytes(); hex.EncodeToString(got[:]) != v.Output {
			t.Errorf("MapToPoint(%s) = %x, want %s", v.Input, got, v.Output)
		}
	}
}

// With points whose logarithms are known, math/big gives the logarithm of the
// sum. The sizes straddle Sum's chunks and the library's changes of algorithm.
func TestSumsAgainstBig(t *testing.T) {
	values := samples()
	var terms []Term
	logarithm := new(big.Int)
	for _, n := range []int{0, 1, 2, 189, 191, sumChunk, sumChunk + 1, 499, 500, 800} {
		for i := len(terms); i < n; i++ {
			a, b := values[(i+3)%len(values)], values[(7*i+5)%len(values)]
			terms = append(terms, Term{toScalar(t, a), new(Point).MulGenerator(toScalar(t, b))})
			logarithm.Add(logarithm, new(big.Int).Mul(a, b))
		}
		want := new(Point).MulGenerator(toScalar(t, mod(logarithm))).Bytes()
		if Sum(terms).Bytes() != want || SumVartime(terms).Bytes() != want {
			t.Errorf("wrong sum of %d terms", len(terms))
		}
	}
}

func TestReceiverMayBeAnArgument(t *testing.T) {
	a, b := MapToPoint(sha512.Sum512([]byte("a"))), MapToPoint(sha512.Sum512([]byte("b")))
	for name, op := range map[string]func(p, a, b *Point) *Point{
		"Add":      (*Point).Add,
		"Sub":      (*Point).Sub,
		"Select 0": func(p, a, b *Point) *Point { return p.Select(a, b, 0) },
		"Select 1": func(p, a, b *Point) *Point { return p.Select(a, b, 1) },
		"Mul":      func(p, a, _ *Point) *Point { return p.Mul(NewScalar(3, 5), a) },
	} {
		want, first, second := op(new(Point), a, b).Bytes(), *a, *b
		if op(&first, &first, b).Bytes() != want || op(&second, a, &second).Bytes() != want {
			t.Errorf("%s goes wrong when its receiver is an argument", name)
		}
	}
	if new(Point).Select(a, b, 0).Bytes() != a.Bytes() || new(Point).Select(a, b, 1).Bytes() != b.Bytes() {
		t.Error("Select picks the wrong point")
	}
	if p := new(Point).Sub(a, b); p.Add(p, b).Bytes() != a.Bytes() {
		t.Error("Add does not undo Sub")
	}
}

func TestEd25519Keys(t *testing.T) {
	for _, c := range []struct {
		name, key         string
		valid, primeOrder bool
	}{
		{"the generator", "5866666666666666666666666666666666666666666666666666666666666666", true, true},
		{"the generator plus the point of order 2", "9599999999999999999999999999999999999999999999999999999999999999", true, false},
		{"y = 3", "0300000000000000000000000000000000000000000000000000000000000000", true, false},
		{"y = 3, unreduced", "f0ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f", false, false},
		{"not on the curve", "0200000000000000000000000000000000000000000000000000000000000000", false, false},
		{"the identity", "0100000000000000000000000000000000000000000000000000000000000000", false, false},
		{"the identity with the sign bit set", "0100000000000000000000000000000000000000000000000000000000000080", false, false},
		{"order 2", "ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f", false, false},
		{"order 4", "0000000000000000000000000000000000000000000000000000000000000000", false, false},
		{"order 8", "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a", false, false},
	} {
		key := [32]byte(unhex(t, c.key))
		if valid, prime := ValidEd25519(key), PrimeOrderEd25519(key); valid != c.valid || prime != c.primeOrder {
			t.Errorf("%s: valid %t and of prime order %t, want %t and %t", c.name, valid, prime, c.valid, c.primeOrder)
		}
	}
}
