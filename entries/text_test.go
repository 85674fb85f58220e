package entries_test

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
)

var label = entries.Label{Network: [4]byte{1}, Root: entries.Address{2}, Position: math.MaxUint64, Locator: entries.Locator{3}, Key: entries.Key{0xab, 0xcd}}

func TestLabelSurvivesBeingPasted(t *testing.T) {
	uri := label.URI()
	if len(uri) != 186 {
		t.Errorf("a label has %d characters", len(uri))
	}
	for _, text := range []string{
		uri, strings.ToUpper(uri), "\ufeff " + uri[:70] + "\r\n" + uri[70:] + "\u00a0\n", "https://verify.example/?a=b#" + uri,
	} {
		if got, err := entries.ParseLabel(text); got != label || err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
	hosted := label
	hosted.Host = "https://Store.example:8443/a+b%20c"
	if got, err := entries.ParseLabel(hosted.URI()); got != hosted || err != nil {
		t.Errorf("with a host: %v, %v", got, err)
	}
}

func TestMistypedTextIsNotCalledForged(t *testing.T) {
	code := entries.ReceiveCode{Network: entries.NetworkID{1}, Owner: entries.PublicKey{2}, Sealing: entries.SealingKey{3}}
	proof := entries.ProveOwnership(label.Root, entries.NewSigner(label.Key), "today")
	parsers := map[string]func(string) (bool, error){
		label.URI():    func(s string) (bool, error) { got, err := entries.ParseLabel(s); return got == label, err },
		code.String():  func(s string) (bool, error) { got, err := entries.ParseReceiveCode(s); return got == code, err },
		proof.String(): func(s string) (bool, error) { got, err := entries.ParseOwnerProof(s); return got == proof, err },
	}
	for text, parse := range parsers {
		for other := range parsers {
			if same, err := parse(other); same != (other == text) || (err == nil) != same || errors.Is(err, entries.ErrMistyped) {
				t.Errorf("%.12s read as %.12s: %v", other, text, err)
			}
		}
		for i := strings.Index(text, ":") + 1; i < len(text); i++ {
			typos := []string{text[:i], text[:i] + text[i+1:], text[:i] + "a" + text[i:]}
			for _, c := range "abcdefghijklmnopqrstuvwxyz234567018=" {
				typos = append(typos, text[:i]+string(c)+text[i+1:])
			}
			for _, typo := range typos {
				if _, err := parse(typo); typo != text && !errors.Is(err, entries.ErrMistyped) {
					t.Fatalf("%s: got %v", typo, err)
				}
			}
		}
	}
}

func TestLabelNamesOnlyAWebStore(t *testing.T) {
	for _, host := range []string{
		"/tmp/store", "file:///etc/passwd", "ftp://a.example", "http://", "http://user@a.example", "http://a.example?x", "http://a.example#x",
		"http://a.example/a b", "http://ü.example", "http://[", "http://:80", "http://a:b", "http://a/%zz", "http://a/<", "http\u017f://a", "http://a\n",
		"http://" + strings.Repeat("a", 506),
	} {
		bad := label
		bad.Host = host
		if _, err := entries.ParseLabel(bad.URI()); !errors.Is(err, entries.ErrMistyped) {
			t.Errorf("%s: got %v", host, err)
		}
	}
	if _, err := entries.ParseLabel(label.URI() + "?store=%zz"); !errors.Is(err, entries.ErrMistyped) {
		t.Errorf("a bad escape: got %v", err)
	}
	padded := label.URI() + strings.Repeat(" ", 8192-186)
	if _, err := entries.ParseLabel(padded); err != nil {
		t.Error(err)
	}
	if _, err := entries.ParseLabel(padded + " "); err == nil || !strings.Contains(err.Error(), "8192") {
		t.Errorf("past the limit: got %v", err)
	}
}

func TestOwnerProofIsBoundToAssetAndChallenge(t *testing.T) {
	owner := entries.NewSigner(entries.Key{1})
	proof := entries.ProveOwnership(entries.Address{1}, owner, "today")
	moved := proof
	moved.Asset[1]++
	if !proof.Verify(owner.Public(), "today") || proof.Verify(owner.Public(), "later") || moved.Verify(owner.Public(), "today") ||
		proof.Verify(entries.NewSigner(entries.Key{2}).Public(), "today") {
		t.Error("the proof holds where it should not, or not where it should")
	}
	// A challenge that is the hash of a ledger call gets no signature of it.
	call := entries.Hash{7}
	if owner.Public().Verify(call, entries.ProveOwnership(entries.Address{}, owner, string(call[:])).Signature) {
		t.Error("the owner signed a bare challenge")
	}
}

func TestSecretsAreNotPrinted(t *testing.T) {
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%x", "%d", "%q"} {
		key, signer, whole := fmt.Sprintf(verb, label.Key), fmt.Sprintf(verb, entries.NewSigner(label.Key)), fmt.Sprintf(verb, &label)
		if key != "[secret]" || signer != key || !strings.Contains(whole, key) {
			t.Errorf("%s prints %s, %s and %s", verb, key, signer, whole)
		}
	}
}

func TestIDsAreHexadecimal(t *testing.T) {
	text := "ab" + strings.Repeat("0", 62)
	for _, id := range []interface {
		encoding.TextUnmarshaler
		fmt.Stringer
	}{new(entries.NetworkID), new(entries.Address), new(entries.Hash), new(entries.PublicKey)} {
		err := id.UnmarshalText([]byte(text))
		for _, bad := range []string{"", "cd", text + "00", "cd" + text[2:63] + "g"} {
			if id.UnmarshalText([]byte(bad)) == nil {
				t.Errorf("%T took %q", id, bad)
			}
		}
		if quoted, _ := json.Marshal(id); err != nil || id.String() != text || string(quoted) != `"`+text+`"` {
			t.Errorf("%T is %s, %v", id, quoted, err)
		}
	}
	if got := (entries.Locator{0xab}).String(); got != text {
		t.Errorf("a locator is %s", got)
	}
}

func TestLabelNeverEndsInPunctuation(t *testing.T) {
	for _, end := range ".,;)'" {
		label := entries.Label{Host: "https://store.example/acme-inc" + string(end)}
		if got, err := entries.ParseLabel(codec.Unquote(label.URI() + ".")); err != nil || got != label {
			t.Errorf("%s came back as %s: %v", label.Host, got.Host, err)
		}
	}
}
