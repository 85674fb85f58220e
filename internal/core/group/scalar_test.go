package group

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

func pow2(n uint) *big.Int { return new(big.Int).Lsh(big.NewInt(1), n) }

func plus(a *big.Int, n int64) *big.Int { return new(big.Int).Add(a, big.NewInt(n)) }

// order is ℓ as RFC 9496 gives it.
var order = func() *big.Int {
	n, _ := new(big.Int).SetString("27742317777372353535851937790883648493", 10)
	return n.Add(n, pow2(252))
}()

func mod(n *big.Int) *big.Int { return new(big.Int).Mod(n, order) }

func littleEndian(n *big.Int, size int) []byte {
	b := n.FillBytes(make([]byte, size))
	slices.Reverse(b)
	return b
}

func toScalar(t *testing.T, n *big.Int) Scalar {
	t.Helper()
	s, ok := DecodeScalar([Size]byte(littleEndian(n, Size)))
	if !ok {
		t.Fatalf("DecodeScalar refuses %x", n)
	}
	return s
}

// expect also compares the limbs, which must be fully reduced.
func expect(t *testing.T, op string, got Scalar, want *big.Int, operands ...*big.Int) {
	t.Helper()
	want = mod(want)
	if got.Bytes() != [Size]byte(littleEndian(want, Size)) || got != toScalar(t, want) {
		t.Fatalf("%s%x: got %x (little-endian), want %x", op, operands, got.Bytes(), want)
	}
}

// edgy returns an integer of some words, most of them apt to cause a carry.
func edgy(rng *rand.Rand, words int) *big.Int {
	n := new(big.Int)
	for range words {
		choices := []uint64{0, 1, 1<<64 - 1, 1 << 63, order3, order3 - 1, order0, order1, rng.Uint64(), rng.Uint64()}
		n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(choices[rng.IntN(len(choices))]))
	}
	return n
}

// inLimbs returns the value whose Montgomery form is n.
func inLimbs(n *big.Int) *big.Int {
	return mod(new(big.Int).Mul(n, new(big.Int).ModInverse(pow2(256), order)))
}

// samples returns reduced values that are extreme as they are or in Montgomery form.
func samples() (list []*big.Int) {
	list = []*big.Int{new(big.Int), pow2(0), pow2(1), plus(order, -1), plus(order, -2), pow2(252), plus(pow2(252), -1)}
	for rng := rand.New(rand.NewPCG(1, 1)); len(list) < 100; {
		list = append(list, mod(edgy(rng, 4)))
	}
	for _, n := range list {
		list = append(list, inLimbs(n))
	}
	return list
}

func TestScalarArithmeticAgainstBig(t *testing.T) {
	values := samples()
	for _, a := range values {
		s := toScalar(t, a)
		expect(t, "Neg", s.Neg(), new(big.Int).Neg(a), a)
		expect(t, "Invert", s.Invert(), new(big.Int).Exp(a, plus(order, -2), order), a)
		for _, b := range values {
			u := toScalar(t, b)
			expect(t, "Add", s.Add(u), new(big.Int).Add(a, b), a, b)
			expect(t, "Sub", s.Sub(u), new(big.Int).Sub(a, b), a, b)
			expect(t, "Mul", s.Mul(u), new(big.Int).Mul(a, b), a, b)
		}
	}
}

func TestDotAgainstBig(t *testing.T) {
	rng, values := rand.New(rand.NewPCG(2, 2)), samples()
	largest := inLimbs(plus(order, -1))
	for _, n := range []int{0, 1, 2, 64, maxProducts - 1, maxProducts, maxProducts + 1, 2 * maxProducts, 1024} {
		for round := range 20 {
			a, b, want := make([]Scalar, n), make([]Scalar, n), new(big.Int)
			for i := range n {
				x, y := largest, largest // the sum that comes closest to overflow
				if round > 0 {
					x, y = values[rng.IntN(len(values))], values[rng.IntN(len(values))]
				}
				a[i], b[i] = toScalar(t, x), toScalar(t, y)
				want.Add(want, new(big.Int).Mul(x, y))
			}
			expect(t, "Dot", Dot(a, b), want, big.NewInt(int64(n)))
		}
	}
}

func TestScalarConstructorsAgainstBig(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	inputs := []*big.Int{new(big.Int), order, plus(order, -1), plus(order, 1), new(big.Int).Lsh(order, 259), plus(pow2(512), -1)}
	for range 5000 {
		inputs = append(inputs, edgy(rng, 8))
	}
	for _, n := range inputs {
		want := mod(n)
		if want.Sign() == 0 {
			want = pow2(0)
		}
		expect(t, "NonzeroScalar", NonzeroScalar([64]byte(littleEndian(n, 64))), want, n)

		low := new(big.Int).Mod(n, pow2(256))
		s, ok := DecodeScalar([Size]byte(littleEndian(low, Size)))
		if ok != (low.Cmp(order) < 0) || !ok && s != (Scalar{}) {
			t.Fatalf("DecodeScalar(%x) = %x, %t", low, s.Bytes(), ok)
		}

		words := load(littleEndian(low, Size))
		expect(t, "NewScalar", NewScalar(words[1], words[0]), new(big.Int).Mod(n, pow2(128)), n)
	}
}
