package purse_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/purse"
)

const host = "https://store.example/a"

func wantText(t *testing.T, what string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want %q", what, err, text)
	}
}

func claim(host string) purse.Claim {
	label := entries.Label{Root: entries.Address{1}, Position: 1<<63 + 2, Locator: entries.Locator{3}, Key: entries.Key{4}, Host: host}
	label.Network[0] = 5
	return purse.Claim{Label: label, Owner: entries.Key{6}}
}

func TestClaimCodeSurvivesPasting(t *testing.T) {
	bare := claim("").Code()
	if len(bare) != 243 {
		t.Errorf("a code has %d characters", len(bare))
	}
	for text, want := range map[string]purse.Claim{
		bare: claim(""), strings.ToUpper(bare): claim(""), bare[:9] + "\n " + bare[9:]: claim(""),
		claim(host).Code() + "\n": claim(host), claim(host + ".").Code(): claim(host + "."),
		"https://shop.test/?page=1#" + claim(host).Code(): claim(host),
	} {
		if got, err := purse.ParseClaim(text); err != nil || got != want || !purse.IsClaim(text) || purse.IsRecovery(text) {
			t.Errorf("%q is read as %s: %v", text, got.Code(), err)
		}
	}
}

func TestDamagedClaimCodeIsRefused(t *testing.T) {
	bare := claim("").Code()
	for name, text := range map[string]string{
		"cut short":              bare[:len(bare)-1],
		"a path as its store":    bare + "?store=%2Fvar%2Fstore",
		"another query":          bare + "?page=1",
		"another label appended": "#" + claim(host).Code() + "#" + entries.Label{}.URI(),
	} {
		if _, err := purse.ParseClaim(text); !errors.Is(err, codec.ErrMistyped) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	_, err := purse.ParseClaim(strings.Repeat("a", 8192) + "#" + bare)
	wantText(t, "too long", err, "at most 8,192")
	_, err = purse.ParseClaim(claim("").Label.URI())
	wantText(t, "a label", err, "starts with")
}
