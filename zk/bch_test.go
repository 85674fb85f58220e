package zk

import (
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestBCHGeneratorIsTheTabulatedOne(t *testing.T) {
	g := new(big.Int)
	for i, c := range bchGenerator {
		g.SetBit(g, i, uint(c))
	}
	if got, want := g.Text(8), "215713331471510151261250277442142024165471"; got != want {
		t.Fatalf("generator is %s in octal, want %s", got, want)
	}
}

func TestBCHCorrectsUpToItsLimit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for wrong := range bchErrors + 2 {
		for range 50 {
			var message [bchMessage]byte
			for i := range message {
				message[i] = byte(random.Uint32())
			}
			sent := bchEncode(&message)
			received := sent
			for _, i := range random.Perm(bchLength)[:wrong] {
				received[i] ^= 1
			}
			received.correct()
			if repaired := received == sent; repaired != (wrong <= bchErrors) {
				t.Fatalf("%d wrong bits: repaired = %v", wrong, repaired)
			}
		}
	}
}

func TestBCHCorrectsBurstsAtEveryPosition(t *testing.T) {
	for start := range bchLength {
		var w bchWord
		for i := range bchErrors {
			w[(start+i)%bchLength] = 1
		}
		if w.correct(); w != (bchWord{}) {
			t.Fatalf("burst at %d was not repaired", start)
		}
	}
}
