package schemetest

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// Conformance tests all that both schemes promise.
func (s Scheme[P, K, R]) Conformance(t *testing.T) {
	t.Run("EveryMemberSigns", s.everyMemberSigns)
	t.Run("RingSizeLimits", s.ringSizeLimits)
	t.Run("DuplicateKey", s.duplicateKey)
	t.Run("InvalidKey", s.invalidKey)
	t.Run("RingIsASet", s.ringIsASet)
	t.Run("Outsider", s.outsider)
	t.Run("BindsRing", s.bindsRing)
	t.Run("BindsScopeAndMessage", s.bindsScopeAndMessage)
	t.Run("TagDependsOnKeyAndScopeAlone", s.tags)
	t.Run("WrongLength", s.wrongLength)
	t.Run("ChangedField", s.changedField)
	t.Run("NonCanonicalScalar", s.nonCanonicalScalar)
	t.Run("FreshNonces", s.freshNonces)
	t.Run("StuckRandomSource", s.stuckRandomSource)
	t.Run("Batch", s.batch)
	t.Run("EmptyBatch", s.emptyBatch)
	t.Run("UnsetValues", s.unsetValues)
	t.Run("KeyPrintsNoSecret", s.keyPrintsNoSecret)
	t.Run("Concurrent", s.concurrent)
}

func refused[K any](t *testing.T, r Ring[K], scope, message, signature []byte, want error) {
	t.Helper()
	tag, err := r.Verify(scope, message, signature)
	if err == nil || tag != (ring.Tag{}) {
		t.Fatalf("got tag %x and error %v, want a refusal", tag, err)
	}
	if want != nil {
		Expect(t, err, want)
	}
	ExpectBad(t, r, []ring.Signed{{Scope: scope, Message: message, Signature: signature}}, 0)
}

func (s Scheme[P, K, R]) everyMemberSigns(t *testing.T) {
	for n := 1; n <= 9; n++ {
		r := s.Ring(t, s.Publics(n))
		points, scalars, _ := s.Layout(n)
		for i := range n {
			item, _ := s.Sign(t, r, i, Scope, Message)
			if got, want := len(item.Signature), 32*(points+scalars); got != want {
				t.Errorf("%d keys: signature of %d bytes, want %d", n, got, want)
			}
		}
	}
}

func (s Scheme[P, K, R]) ringSizeLimits(t *testing.T) {
	keys := s.Publics(s.MaxKeys + 1)
	s.Sign(t, s.Ring(t, keys[:s.MaxKeys]), 0, Scope, Message)
	for _, list := range [][]P{nil, {}, keys} {
		_, err := s.New(list)
		Expect(t, err, scheme.ErrRingSize)
	}
}

func (s Scheme[P, K, R]) duplicateKey(t *testing.T) {
	keys := s.Publics(3)
	for _, key := range keys {
		_, err := s.New(append(keys[:3:3], key))
		Expect(t, err, scheme.ErrDuplicate)
	}
}

func (s Scheme[P, K, R]) invalidKey(t *testing.T) {
	for name, key := range s.BadPoints {
		t.Run(name, func(t *testing.T) {
			_, err := s.New(append(s.Publics(2), key))
			Expect(t, err, scheme.ErrKey)
		})
	}
}

func (s Scheme[P, K, R]) ringIsASet(t *testing.T) {
	keys := s.Publics(5)
	r := s.Ring(t, keys)
	if !slices.Equal(keys, s.Publics(5)) {
		t.Error("New changed its argument")
	}
	slices.Reverse(keys)
	reversed := s.Ring(t, keys)
	clear(keys) // neither ring may notice
	item, _ := s.Sign(t, r, 1, Scope, Message)
	_, err := reversed.Verify(Scope, Message, item.Signature)
	Expect(t, err, nil)
}

func (s Scheme[P, K, R]) outsider(t *testing.T) {
	_, err := s.Ring(t, s.Publics(4)).Sign(s.GenerateKey(), Scope, Message)
	Expect(t, err, scheme.ErrNotMember)
}

func (s Scheme[P, K, R]) bindsRing(t *testing.T) {
	keys := s.Publics(5)
	item, _ := s.Sign(t, s.Ring(t, keys[:3]), 0, Scope, Message)
	for _, other := range [][]P{keys[:1], keys[:2], keys[:4], keys[1:4], {keys[0], keys[1], keys[4]}} {
		refused(t, s.Ring(t, other), Scope, Message, item.Signature, nil)
	}
}

func (s Scheme[P, K, R]) bindsScopeAndMessage(t *testing.T) {
	r := s.Ring(t, s.Publics(2))
	item, _ := s.Sign(t, r, 0, []byte("ab"), []byte("c"))
	for _, c := range [][2]string{{"ab", "d"}, {"ax", "c"}, {"a", "bc"}, {"abc", ""}, {"", "abc"}, {"c", "ab"}} {
		refused(t, r, []byte(c[0]), []byte(c[1]), item.Signature, scheme.ErrEquation)
	}
}

func (s Scheme[P, K, R]) tags(t *testing.T) {
	small, large := s.Ring(t, s.Publics(2)), s.Ring(t, s.Publics(5))
	seen := map[ring.Tag]bool{{}: true}
	for i := range 2 {
		for _, scope := range []string{"", "a", "a\x00"} {
			_, tag := s.Sign(t, small, i, []byte(scope), Message)
			if _, again := s.Sign(t, large, i, []byte(scope), nil); again != tag {
				t.Errorf("key %d, scope %q: the tag changed with the ring or message", i, scope)
			}
			if seen[tag] {
				t.Errorf("key %d, scope %q: the tag is zero or another's", i, scope)
			}
			seen[tag] = true
		}
	}
	item, tag := s.Sign(t, small, 0, nil, nil)
	if empty, err := small.Verify([]byte{}, []byte{}, item.Signature); err != nil || empty != tag {
		t.Errorf("nil and empty differ: %v", err)
	}
}

func (s Scheme[P, K, R]) wrongLength(t *testing.T) {
	r := s.Ring(t, s.Publics(3))
	item, _ := s.Sign(t, r, 0, Scope, Message)
	long := slices.Concat(item.Signature, make([]byte, 96))
	for n := range len(long) + 1 {
		if n != len(item.Signature) {
			refused(t, r, Scope, Message, long[:n], scheme.ErrLength)
		}
	}
}

func (s Scheme[P, K, R]) changedField(t *testing.T) {
	r := s.Ring(t, s.Publics(3))
	item, _ := s.Sign(t, r, 0, Scope, Message)
	other, _ := s.Sign(t, r, 1, Scope, Message)
	for at := 0; at < len(item.Signature); at += 32 {
		spliced := Replace(item.Signature, at, [32]byte(other.Signature[at:]))
		refused(t, r, Scope, Message, spliced, scheme.ErrEquation)
		for _, bit := range []int{0, 1, 128, 252, 253, 254, 255} {
			flipped := slices.Clone(item.Signature)
			flipped[at+bit/8] ^= 1 << (bit % 8)
			refused(t, r, Scope, Message, flipped, nil)
		}
	}
}

func (s Scheme[P, K, R]) nonCanonicalScalar(t *testing.T) {
	r := s.Ring(t, s.Publics(3))
	item, _ := s.Sign(t, r, 0, Scope, Message)
	_, scalars, offset := s.Layout(3)
	for i := range scalars {
		refused(t, r, Scope, Message, Add(item.Signature, offset+32*i, Order), scheme.ErrScalar)
	}
}

// sharedFields counts the 32-byte fields that occur more than once.
func sharedFields(signatures ...[]byte) (n int) {
	seen := map[[32]byte]bool{}
	for field := range slices.Chunk(slices.Concat(signatures...), 32) {
		if seen[[32]byte(field)] {
			n++
		}
		seen[[32]byte(field)] = true
	}
	return n
}

func (s Scheme[P, K, R]) freshNonces(t *testing.T) {
	r := s.Ring(t, s.Publics(4))
	a, _ := s.Sign(t, r, 0, Scope, Message)
	b, _ := s.Sign(t, r, 0, Scope, Message)
	if n := sharedFields(a.Signature, b.Signature); n != 1 {
		t.Errorf("two signatures share %d fields, want the tag alone", n)
	}
	if a, b := s.GenerateKey(), s.GenerateKey(); a.Public() == b.Public() {
		t.Error("GenerateKey repeats itself")
	}
}

// A nonce used for two challenges gives the key away, and shows as a repeated field.
func (s Scheme[P, K, R]) stuckRandomSource(t *testing.T) {
	keys := s.Publics(5)
	r, other := s.Ring(t, keys[:4]), s.Ring(t, append(keys[:3:3], keys[4]))
	WithRandom([32]byte{}, func() {
		first, _ := s.Sign(t, r, 0, Scope, Message)
		if again, _ := s.Sign(t, r, 0, Scope, Message); !bytes.Equal(first.Signature, again.Signature) {
			t.Fatal("the random source is not stuck")
		}
		byMessage, _ := s.Sign(t, r, 0, Scope, nil)
		byRing, _ := s.Sign(t, other, 0, Scope, Message)
		byScope, _ := s.Sign(t, r, 0, nil, Message)
		byKey, _ := s.Sign(t, r, 1, Scope, Message)
		if n := sharedFields(first.Signature, byMessage.Signature, byRing.Signature, byScope.Signature, byKey.Signature); n != 2 {
			t.Errorf("%d fields repeat, want only one tag, twice", n)
		}
	})
}

func (s Scheme[P, K, R]) batch(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	r := s.Ring(t, s.Publics(3))
	items, want := make([]ring.Signed, 11), make([]ring.Tag, 11)
	for i := range 10 {
		items[i], want[i] = s.Sign(t, r, i%3, []byte{byte(i)}, Message)
	}
	items[10], want[10] = items[0], want[0] // a repeated tag is the caller's to refuse

	for _, cores := range []int{1, 2, 7} {
		runtime.GOMAXPROCS(cores)
		if tags, err := r.VerifyBatch(items); err != nil || !slices.Equal(tags, want) {
			t.Fatalf("%d cores: got tags %x and error %v, want %x", cores, tags, err, want)
		}
		for _, bad := range [][]int{{0}, {10}, {4, 5}, {1, 2, 7, 9}, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}} {
			spoiled := slices.Clone(items)
			for n, i := range bad {
				if n%3 == 2 {
					spoiled[i].Signature = nil
				} else {
					spoiled[i].Message = nil
				}
			}
			ExpectBad(t, r, spoiled, bad...)
		}
	}
}

func (s Scheme[P, K, R]) emptyBatch(t *testing.T) {
	_, err := s.Ring(t, s.Publics(1)).VerifyBatch(nil)
	Expect(t, err, scheme.ErrEmptyBatch)
}

func (s Scheme[P, K, R]) unsetValues(t *testing.T) {
	for _, key := range s.UnsetKeys {
		_, err := s.Ring(t, s.Publics(1)).Sign(key, Scope, Message)
		Expect(t, err, scheme.ErrNoKey)
		_, err = s.New([]P{key.Public()})
		Expect(t, err, scheme.ErrKey)
	}
	for _, r := range s.UnsetRings {
		_, err := r.Sign(s.Key(0), Scope, Message)
		Expect(t, err, scheme.ErrNoRing)
		_, err = r.Verify(Scope, Message, make([]byte, 64))
		Expect(t, err, scheme.ErrNoRing)
		_, err = r.VerifyBatch(make([]ring.Signed, 1))
		Expect(t, err, scheme.ErrNoRing)
	}
}

// Apart from the public key, any two private keys must print alike.
func (s Scheme[P, K, R]) keyPrintsNoSecret(t *testing.T) {
	for _, verb := range []string{"%v", "%+v", "%x", "%d"} {
		rest := func(key K) string {
			return strings.Replace(fmt.Sprintf(verb, key), fmt.Sprintf(verb, key.Public()), "", 1)
		}
		if a, b := rest(s.Key(0)), rest(s.Key(1)); a != b {
			t.Errorf("%s shows more than the public key: %s and %s", verb, a, b)
		}
	}
}

func (s Scheme[P, K, R]) concurrent(t *testing.T) {
	r, key := s.Ring(t, s.Publics(4)), s.Key(0)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			signature, err := r.Sign(key, Scope, Message)
			if err == nil {
				_, err = r.Verify(Scope, Message, signature)
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
}
