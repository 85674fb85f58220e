package ring_test

import (
	"encoding/hex"
	"fmt"
	"math/big"
	"math/bits"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/ring/internal/scheme"
	"github.com/spoqchain/spoq/ring/internal/schemetest"
)

var triptych = schemetest.Scheme[ring.PublicKey, *ring.PrivateKey, *ring.Ring]{
	MaxKeys:        ring.MaxKeys,
	GenerateKey:    ring.GenerateKey,
	NewKeyFromSeed: ring.NewKeyFromSeed,
	New:            ring.New,
	UnsetKeys:      []*ring.PrivateKey{nil, {}},
	UnsetRings:     []*ring.Ring{nil, {}},
	Layout: func(n int) (points, scalars, offset int) {
		m := max(2, bits.Len(uint(n-1)))
		return 2*m + 5, m + 3, 32 * (2*m + 5)
	},
	BadPoints: map[string][32]byte{
		"the identity":                   {},
		"a negative field element":       {1},
		"not on the curve":               {2},
		"the identity, unreduced":        unhex("edffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f"),
		"the generator with bit 255 set": unhex("e2f2ae0a6abc4e71a884a961c500515f58e30b6aa582dd8db6a65945e08d2df6"),
	},
}

var scope, message = schemetest.Scope, schemetest.Message

func unhex(s string) [32]byte {
	b, _ := hex.DecodeString(s)
	return [32]byte(b)
}

func TestConformance(t *testing.T) { triptych.Conformance(t) }

// member returns the private key at an index of the ring of the test keys given.
func member(r *ring.Ring, keys []ring.PublicKey, l int) *ring.PrivateKey {
	return triptych.Key(slices.Index(keys, r.Member(l)))
}

// Offsets from the end of a signature.
const fromZA, fromZC, fromZ = 96, 64, 32

// shift adds n to one of the last scalars of a signature.
func shift(signature []byte, fromEnd int, n int64) []byte {
	return schemetest.Add(signature, len(signature)-fromEnd, big.NewInt(n))
}

// TestVectors has, beside the common cases, one that breaks each equation alone.
func TestVectors(t *testing.T) {
	triptych.Vectors(t, "testdata/triptych.json", func(t *testing.T) []schemetest.Vector {
		keys := triptych.Publics(3)
		r := triptych.Ring(t, keys)
		sign := func(cheats ...ring.Cheat) []byte { return r.SignAt(0, member(r, keys, 0), scope, message, cheats...) }
		honest := sign()

		padded := schemetest.Invalid("the last key signs from the padding", "valid", keys, r.SignAt(3, member(r, keys, 2), scope, message))
		padded.Tag = padded.Signature[:32]
		list := []schemetest.Vector{
			padded,
			schemetest.Invalid("only equation 1 fails: z_A plus 1", "equation", keys, shift(honest, fromZA, 1)),
			schemetest.Invalid("only equation 2 fails: z_C plus 1", "equation", keys, shift(honest, fromZC, 1)),
			schemetest.Invalid("only equation 3 fails: an outsider's key", "equation", keys, sign(ring.OtherKey)),
			schemetest.Invalid("only equation 3 fails: another member's index", "equation", keys, sign(ring.OtherIndex)),
			schemetest.Invalid("only equation 3 fails: the first key signs from the padding", "equation", keys, r.SignAt(3, member(r, keys, 0), scope, message)),
			schemetest.Invalid("only equation 4 fails: a second tag for one key", "equation", keys, sign(ring.OtherTag)),
			schemetest.Invalid("equations 3 and 4 fail: z plus 1", "equation", keys, shift(honest, fromZ, 1)),
			schemetest.Invalid("errors in equations 1 and 2 that cancel under equal weights", "equation", keys, shift(shift(honest, fromZA, 1), fromZC, -1)),
			schemetest.Invalid("all equations hold, but Y_0 is the identity", "point", keys, sign(ring.ZeroNonce)),
		}
		for i, name := range []string{"J", "A", "B", "C", "D", "X_0", "X_1", "Y_0", "Y_1"} {
			list = append(list,
				schemetest.Invalid(name+" is the identity", "point", keys, schemetest.Replace(honest, 32*i, [32]byte{})),
				schemetest.Invalid(name+" is not on the curve", "point", keys, schemetest.Replace(honest, 32*i, [32]byte{2})),
				schemetest.Invalid(name+" is the generator", "equation", keys, schemetest.Replace(honest, 32*i, group.Generator().Bytes())))
		}
		return list
	})
}

// The signer skips large blocks of padding, by a route that depends on the size.
func TestSignWithMuchPadding(t *testing.T) {
	all := triptych.Publics(1300)
	for _, n := range []int{513, 514, 703, 704, 1025, 1300} {
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			r := triptych.Ring(t, all[:n])
			for _, l := range []int{0, 341, 512, n - 1} {
				triptych.Sign(t, r, slices.Index(all, r.Member(l)), scope, message)
			}
		})
	}
}

// A ring and that ring with its last key repeated pad to one list. The second
// cannot be built, and would have another digest if it could.
func TestPaddingCannotAliasRings(t *testing.T) {
	r := triptych.Ring(t, triptych.Publics(3))
	padded := []ring.PublicKey{r.Member(0), r.Member(1), r.Member(2), r.Member(2)}
	_, err := ring.New(padded)
	schemetest.Expect(t, err, scheme.ErrDuplicate)

	members := scheme.Members{padded[0], padded[1], padded[2], padded[3]}
	if members[:3].Digest("") == members.Digest("") {
		t.Error("the digest ignores the number of keys")
	}
}

func TestBatchErrorsCannotCancel(t *testing.T) {
	r := triptych.Ring(t, triptych.Publics(4))
	item, _ := triptych.Sign(t, r, 0, scope, message)
	for _, field := range []int{fromZA, fromZC, fromZ} {
		up, down := item, item
		up.Signature, down.Signature = shift(item.Signature, field, 1), shift(item.Signature, field, -1)
		schemetest.ExpectBad(t, r, []ring.Signed{up, down, item}, 0, 1)
	}
}

// A forger who could predict one weight could fit an error to it.
func TestBatchWeights(t *testing.T) {
	r := triptych.Ring(t, triptych.Publics(4))
	item, _ := triptych.Sign(t, r, 0, scope, message)
	seen := map[group.Scalar]bool{{}: true}
	for _, last := range []ring.Signed{
		item,
		{Scope: nil, Message: message, Signature: item.Signature},
		{Scope: scope, Message: nil, Signature: item.Signature},
		{Scope: scope, Message: message, Signature: shift(item.Signature, fromZ, 1)},
	} {
		weights, err := r.Weights([]ring.Signed{item, last})
		check(t, err)
		if again, _ := r.Weights([]ring.Signed{item, last}); !slices.Equal(weights, again) {
			t.Fatal("the weights of one batch vary, so nodes could disagree")
		}
		for _, w := range weights {
			if b := w.Bytes(); seen[w] || [4]byte(b[12:]) == [4]byte{} {
				t.Fatalf("weight %x is zero, short or repeated", b)
			}
			seen[w] = true
		}
	}
}

func TestBatchLargerThanOneSum(t *testing.T) {
	r := triptych.Ring(t, triptych.Publics(2))
	item, _ := triptych.Sign(t, r, 0, scope, message)
	last, tag := triptych.Sign(t, r, 1, scope, message)
	items := append(slices.Repeat([]ring.Signed{item}, ring.MaxClaims+1), last)
	tags, err := r.VerifyBatch(items)
	check(t, err)
	if len(tags) != len(items) || tags[len(tags)-1] != tag {
		t.Errorf("got %d tags for %d items, or a wrong last one", len(tags), len(items))
	}
	items[ring.MaxClaims-1].Message, items[ring.MaxClaims].Message = nil, nil
	schemetest.ExpectBad(t, r, items, ring.MaxClaims-1, ring.MaxClaims)
}
