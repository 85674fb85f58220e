package digest_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"testing"

	"github.com/spoqchain/spoq/internal/core/digest"
)

func TestFrameIsTheSpecifiedOne(t *testing.T) {
	const frame = "\x00\x00\x00\x0bspoq/1/test" + "\x00\x00\x00\x00" + "\x00\x00\x00\x08\x00\x00\x00\x00\x00\x00\x01\x02"
	if digest.Sum("test", nil, digest.Number(258)) != sha256.Sum256([]byte(frame)) {
		t.Error("Sum is not the SHA-256 of the frame")
	}
	// One block of HKDF-Expand is one HMAC (RFC 5869, section 2.3).
	secret := [32]byte{1}
	mac := hmac.New(sha256.New, secret[:])
	mac.Write([]byte(frame + "\x01"))
	if digest.Derive(secret, "test", nil, digest.Number(258)) != [32]byte(mac.Sum(nil)) {
		t.Error("Derive is not HKDF-Expand of the frame")
	}
}

func TestBoundariesCount(t *testing.T) {
	a, b, ab := []byte("a"), []byte("b"), []byte("ab")
	seen := map[[32]byte]bool{}
	for i, sum := range [][32]byte{
		digest.Sum("x", ab), digest.Sum("x", a, b), digest.Sum("xa", b), digest.Sum("xab"), digest.Sum("x", ab, nil), digest.Sum("x", nil, ab),
	} {
		if seen[sum] {
			t.Errorf("hash %d repeats another", i)
		}
		seen[sum] = true
	}
}
