package access

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
)

// The vectors were computed from docs/spec/stores.md, without this package.
func TestProofVectors(t *testing.T) {
	var file map[string]string
	raw, err := os.ReadFile("testdata/proofs.json")
	if err == nil {
		err = json.Unmarshal(raw, &file)
	}
	if err != nil {
		t.Fatal(err)
	}
	field := func(name string) []byte {
		value, err := hex.DecodeString(file[name])
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
	o, upload := Occasion{Store: file["name"], Challenge: Challenge(field("challenge"))}, NewUpload(field("body"))
	owner := Owner{entries.Address(field("asset")), entries.NewSigner(entries.Key(field("seed")))}
	for name, got := range map[string][]byte{
		"read_as_owner":   codec.Encode(o.ReadAsOwner(entries.Locator(field("locator")), owner)),
		"write_as_listed": codec.Encode(o.WriteAsListed(upload, owner.Key)),
		"write_as_owner":  codec.Encode(o.WriteAsOwner(upload, owner)),
	} {
		if !bytes.Equal(got, field(name)) {
			t.Errorf("%s: got %x", name, got)
		}
	}
	proof, err := codec.Decode[ReadProof](field("read_by_key"))
	if err != nil || !proof.answers(Policy{Token: new(NewToken(entries.Key(field("access_key"))))}) {
		t.Errorf("read_by_key is refused: %v", err)
	}
}
