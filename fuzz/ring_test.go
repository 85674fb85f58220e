package fuzz

import (
	"bytes"
	"encoding/hex"
	"errors"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/fuzz/internal/second"
	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/ring/lsag"
)

type hexBytes []byte

func (b *hexBytes) UnmarshalText(text []byte) (err error) {
	*b, err = hex.AppendDecode(nil, text)
	return err
}

type ringVector struct {
	Name                                         string
	Result                                       second.Result
	Keys                                         []hexBytes
	Scope, Message, Signature, Tag, Seed, Random hexBytes
}

func (v ringVector) list() []byte { return slices.Concat(v.Keys...) }

func ringVectors(t testing.TB, scheme string) []ringVector {
	return readVectors[ringVector](t, "ring/testdata/"+scheme+".json")
}

// keysOf cuts bytes into keys, and drops what is left over.
func keysOf[K ~[32]byte](list []byte) (keys []K) {
	for ; len(list) >= 32; list = list[32:] {
		keys = append(keys, K(list))
	}
	return keys
}

func TestSecondTriptychPassesTheVectors(t *testing.T) {
	for _, v := range ringVectors(t, "triptych") {
		keys := keysOf[[32]byte](v.list())
		tag, result := second.VerifyTriptych(keys, v.Scope, v.Message, v.Signature)
		if result != v.Result || result == second.Valid && !bytes.Equal(tag[:], v.Tag) {
			t.Errorf("%s: %s with tag %x, want %s with %x", v.Name, result, tag, v.Result, v.Tag)
		}
		if v.Seed != nil && !bytes.Equal(v.Signature, second.SignTriptych(keys, [32]byte(v.Seed), [32]byte(v.Random), v.Scope, v.Message, nil)) {
			t.Errorf("%s: the seed and the random bytes give another signature", v.Name)
		}
	}
}

// bothVerify fails unless the two implementations agree, and returns the result.
func bothVerify(t *testing.T, list, scope, message, signature []byte) (ring.Tag, bool) {
	want, result := second.VerifyTriptych(keysOf[[32]byte](list), scope, message, signature)
	var tag ring.Tag
	r, err := ring.New(keysOf[ring.PublicKey](list))
	if badRing := slices.Contains([]second.Result{second.RingSize, second.DuplicateKey, second.InvalidKey}, result); badRing != (err != nil) {
		t.Fatalf("ring.New: %v; the second verifier: %s", err, result)
	}
	if err == nil {
		tag, err = r.Verify(scope, message, signature)
	}
	if (err == nil) != (result == second.Valid) || tag != want {
		t.Fatalf("Verify: %x, %v; the second verifier: %x, %s", tag, err, want, result)
	}
	return tag, err == nil
}

// fuzzRingVectors starts from a scheme's vectors. The fuzzer has no private
// key, so whatever verifies must be one of the valid ones.
func fuzzRingVectors(f *testing.F, scheme string, verifies func(t *testing.T, list, scope, message, signature []byte) bool) {
	name := func(list, scope, message, signature []byte) [4]string {
		keys := slices.SortedFunc(slices.Chunk(list[:len(list)&^31], 32), bytes.Compare)
		return [4]string{string(slices.Concat(keys...)), string(scope), string(message), string(signature)}
	}
	valid := map[[4]string]bool{}
	for _, v := range ringVectors(f, scheme) {
		if v.Result == second.Valid {
			valid[name(v.list(), v.Scope, v.Message, v.Signature)] = true
		}
		if len(v.Keys) <= 16 {
			f.Add(v.list(), []byte(v.Scope), []byte(v.Message), []byte(v.Signature))
		}
	}
	f.Fuzz(func(t *testing.T, list, scope, message, signature []byte) {
		if got := verifies(t, list, scope, message, signature); got != valid[name(list, scope, message, signature)] {
			t.Fatalf("verifies: %v", got)
		}
	})
}

// Only the valid vectors verify, and both implementations agree.
func FuzzTriptychVerify(f *testing.F) {
	fuzzRingVectors(f, "triptych", func(t *testing.T, list, scope, message, signature []byte) bool {
		_, ok := bothVerify(t, list, scope, message, signature)
		return ok
	})
}

// Only the valid vectors verify.
func FuzzLSAGVerify(f *testing.F) {
	fuzzRingVectors(f, "lsag", func(_ *testing.T, list, scope, message, signature []byte) bool {
		r, err := lsag.New(keysOf[lsag.PublicKey](list))
		if err == nil {
			_, err = r.Verify(scope, message, signature)
		}
		return err == nil
	})
}

// Each implementation verifies what the other signs, and both refuse a signer
// who is no member or who breaks an equation.
func FuzzTriptychSign(f *testing.F) {
	f.Add(uint8(0), uint8(0), []byte{}, []byte{}, []byte{})
	f.Add(uint8(4), uint8(4), []byte("scope"), []byte("message"), []byte{})
	f.Add(uint8(4), uint8(5), []byte("scope"), []byte("outsider"), []byte{})
	for i := range byte(11) {
		f.Add(uint8(6), i%7, []byte("scope"), []byte("message"), []byte{i})
	}
	f.Add(uint8(2), uint8(1), []byte("scope"), []byte("errors that might cancel"), []byte{1, 4, 5, 7})
	f.Fuzz(func(t *testing.T, size, signer uint8, scope, message, cheat []byte) {
		size, cheat = 1+size%18, cheat[:min(len(cheat), 8)]
		signer %= size + 1
		var list []byte
		for i := range size {
			key := second.TriptychKey([32]byte{i})
			list = append(list, key[:]...)
		}
		theirs := second.SignTriptych(keysOf[[32]byte](list), [32]byte{signer}, [32]byte{}, scope, message, cheat)
		tag, ok := bothVerify(t, list, scope, message, theirs)
		if ok != (signer < size && len(cheat) == 0) {
			t.Fatalf("verifies: %v", ok)
		}
		if ok {
			ours := must(must(ring.New(keysOf[ring.PublicKey](list))).Sign(ring.NewKeyFromSeed([32]byte{signer}), scope, message))
			if again, ok := bothVerify(t, list, scope, message, ours); !ok || again != tag {
				t.Fatalf("the first signer: verifies %v with tag %x, want %x", ok, again, tag)
			}
		}
	})
}

// A batch names exactly the items that fail alone.
func FuzzTriptychBatch(f *testing.F) {
	var keys [][32]byte
	var public []ring.PublicKey
	for i := range byte(5) {
		keys = append(keys, second.TriptychKey([32]byte{i}))
		public = append(public, keys[i])
	}
	r := must(ring.New(public))
	var pool []ring.Signed
	for i := range byte(22) {
		var cheat []byte
		if i%2 == 1 {
			cheat = []byte{i / 2}
		}
		item := ring.Signed{Scope: []byte{i % 3}, Message: []byte{i}}
		item.Signature = second.SignTriptych(keys, [32]byte{i % 5}, [32]byte{}, item.Scope, item.Message, cheat)
		pool = append(pool, item)
	}
	f.Add([]byte{0, 2, 4, 4}, []byte{})
	f.Add([]byte{0, 3, 2, 9, 9, 4, 21}, []byte{0, 0, 40, 1})
	f.Fuzz(func(t *testing.T, picks, edits []byte) {
		var items []ring.Signed
		var tags []ring.Tag
		var bad []int
		for i, pick := range picks[:min(len(picks), 24)] {
			item := pool[int(pick)%len(pool)]
			if i == len(picks)/2 {
				item.Signature = edit(item.Signature, edits)
			}
			tag, err := r.Verify(item.Scope, item.Message, item.Signature)
			if items, tags = append(items, item), append(tags, tag); err != nil {
				bad = append(bad, i)
			}
		}
		got, err := r.VerifyBatch(items)
		if refusal, ok := errors.AsType[*ring.BatchError](err); ok {
			if got != nil || bad == nil || !slices.Equal(refusal.Bad, bad) {
				t.Fatalf("the batch refuses %v, want %v", refusal.Bad, bad)
			}
		} else if bad != nil || (err != nil) != (len(items) == 0) || !slices.Equal(got, tags) {
			t.Fatalf("the batch gives %x, %v; alone, %v fail", got, err, bad)
		}
	})
}
