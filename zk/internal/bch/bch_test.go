package bch

import (
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestGeneratorIsTheTabulatedOne(t *testing.T) {
	g := new(big.Int)
	for i, c := range generator {
		g.SetBit(g, i, uint(c))
	}
	if got, want := g.Text(8), "215713331471510151261250277442142024165471"; got != want {
		t.Fatalf("generator is %s in octal, want %s", got, want)
	}
}

func TestCorrectsUpToTErrors(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for wrong := range T + 2 {
		for range 50 {
			var message [K]byte
			for i := range message {
				message[i] = byte(random.Uint32())
			}
			sent := Encode(&message)
			received := sent
			for _, i := range random.Perm(N)[:wrong] {
				received[i] ^= 1
			}
			received.Correct()
			if repaired := received == sent; repaired != (wrong <= T) {
				t.Fatalf("%d wrong bits: repaired = %v", wrong, repaired)
			}
		}
	}
}

func TestCorrectsBurstsAtEveryPosition(t *testing.T) {
	for start := range N {
		var w Word
		for i := range T {
			w[(start+i)%N] = 1
		}
		if w.Correct(); w != (Word{}) {
			t.Fatalf("burst at %d was not repaired", start)
		}
	}
}
