package ring_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/drand/kyber/group/edwards25519"
	"github.com/drand/kyber/sign/anon"
	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"

	"github.com/spoqchain/spoq/ring"
)

const batchSize = 64

// BenchmarkRing measures Triptych beside two baselines from the same run:
// kyber's linkable sign/anon, and one bare multiscalar multiplication with a
// term for each key. Pass -cpu 1 for one thread; only a batch uses more.
// Give -cpu one number: with a list, the first runs at the last one's setting.
//
// x-kyber is how many times faster than kyber one signature is. x-msm is the
// time of one verification over that of the multiplication.
func BenchmarkRing(b *testing.B) {
	for _, n := range []int{16, 128, 1024, 4096, 16384} {
		b.Run(fmt.Sprintf("keys=%d", n), func(b *testing.B) {
			benchTriptych(b, n, measureBaselines(b, n))
		})
	}
}

// baselines are nanoseconds for one operation, or 0 if -bench left it out.
type baselines struct{ kyberSign, kyberVerify, msm float64 }

func measureBaselines(b *testing.B, n int) (base baselines) {
	suite := edwards25519.NewBlakeSHA256Ed25519()
	x := suite.Scalar().Pick(suite.RandomStream())
	set := anon.Set{suite.Point().Mul(x, nil)}
	for len(set) < n {
		set = append(set, suite.Point().Add(set[0], set[len(set)-1]))
	}
	sign := func() []byte { return anon.Sign(suite, message, set, scope, 0, x) }

	b.Run("op=kyber-sign", func(b *testing.B) {
		var signature []byte
		base.kyberSign = measure(b, func() { signature = sign() })
		b.ReportMetric(float64(len(signature)), "bytes/sig")
	})
	b.Run("op=kyber-verify", func(b *testing.B) {
		signature := sign()
		base.kyberVerify = measure(b, func() {
			_, err := anon.Verify(suite, message, set, scope, signature)
			check(b, err)
		})
	})
	b.Run("op=msm", func(b *testing.B) {
		scalars, points := make([]*scalar.Scalar, n), make([]*curve.RistrettoPoint, n)
		for i := range n {
			var err error
			scalars[i], err = scalar.New().SetRandom(nil)
			check(b, err)
			points[i], err = curve.NewRistrettoPoint().SetRandom(nil)
			check(b, err)
		}
		base.msm = measure(b, func() {
			var wg sync.WaitGroup // a new stack, as in package group, for the same speed
			wg.Go(func() { curve.NewRistrettoPoint().MultiscalarMulVartime(scalars, points) })
			wg.Wait()
		})
	})
	return base
}

func benchTriptych(b *testing.B, n int, base baselines) {
	keys, public := make([]*ring.PrivateKey, n), make([]ring.PublicKey, n)
	for i := range keys {
		keys[i] = ring.GenerateKey()
		public[i] = keys[i].Public()
	}
	r, err := ring.New(public)
	check(b, err)
	sign := func(i int) ring.Signed {
		scope := fmt.Appendf(nil, "slot %d", i)
		signature, err := r.Sign(keys[i%n], scope, message)
		check(b, err)
		return ring.Signed{Scope: scope, Message: message, Signature: signature}
	}
	batch := sync.OnceValue(func() (items []ring.Signed) {
		for i := range batchSize {
			items = append(items, sign(i))
		}
		return items
	})

	b.Run("op=new", func(b *testing.B) {
		measure(b, func() {
			_, err := ring.New(public)
			check(b, err)
		})
	})
	b.Run("op=sign", func(b *testing.B) {
		var s ring.Signed
		ratio(b, base.kyberSign, measure(b, func() { s = sign(0) }), "x-kyber")
		b.ReportMetric(float64(len(s.Signature)), "bytes/sig")
	})
	b.Run("op=verify", func(b *testing.B) {
		s := sign(0)
		ns := measure(b, func() {
			_, err := r.Verify(s.Scope, s.Message, s.Signature)
			check(b, err)
		})
		ratio(b, base.kyberVerify, ns, "x-kyber")
		ratio(b, ns, base.msm, "x-msm")
	})
	b.Run("op=batch64", func(b *testing.B) {
		items := batch()
		ns := measure(b, func() {
			_, err := r.VerifyBatch(items)
			check(b, err)
		})
		b.ReportMetric(ns/batchSize, "ns/sig")
		ratio(b, base.kyberVerify, ns/batchSize, "x-kyber")
	})
}

// measure runs the benchmark's loop and returns the nanoseconds of one call.
func measure(b *testing.B, op func()) float64 {
	for b.Loop() {
		op()
	}
	return float64(b.Elapsed()) / float64(b.N)
}

func ratio(b *testing.B, slow, fast float64, unit string) {
	if slow > 0 && fast > 0 {
		b.ReportMetric(slow/fast, unit)
	}
}

func check(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}
