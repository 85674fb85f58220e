package codec_test

import (
	"bytes"
	"encoding/base32"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"hash/crc32"
	"os"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// asJSON decodes data as a T, and returns its JSON if that works.
func asJSON[T any](data []byte) []byte {
	var v T
	if codec.DecodeRaw(data, &v) != nil {
		return nil
	}
	text, _ := json.Marshal(v)
	return text
}

// TestRFC8949 reads the RFC's examples as each kind of value that the formats
// use. Floats, tags, simple values and indefinite lengths must fit none.
func TestRFC8949(t *testing.T) {
	raw, err := os.ReadFile(testenv.Data(t, "vectors/cbor_rfc8949_appendix_a.json"))
	if err != nil {
		t.Fatal(err)
	}
	var file struct {
		Vectors []struct {
			Hex, Diagnostic string
			Roundtrip       bool
			Decoded         json.RawMessage
		}
	}
	if err := json.Unmarshal(raw, &file); err != nil {
		t.Fatal(err)
	}
	type nested struct {
		_    struct{} `cbor:",toarray"`
		A    uint64
		B, C []uint64
	}
	// These are not JSON, or not the JSON of their Go type.
	special := map[string]string{
		"40": `""`, "4401020304": `"AQIDBA=="`, "a201020304": `{"1":2,"3":4}`, "8301820203820405": `{"A":1,"B":[2,3],"C":[4,5]}`,
	}
	// These are sound, but no format has their type: -2^64, and mixed values.
	unused := map[string]bool{"3bffffffffffffffff": true, "a26161016162820203": true, "826161a161626163": true}
	accepted := 0
	for _, v := range file.Vectors {
		data, _ := hex.DecodeString(v.Hex)
		var got []byte
		for _, try := range []func([]byte) []byte{
			asJSON[uint64], asJSON[int64], asJSON[*bool], asJSON[string], asJSON[[]byte], asJSON[[]uint64],
			asJSON[nested], asJSON[map[string]string], asJSON[map[uint64]uint64],
		} {
			if got == nil {
				got = try(data)
			}
		}
		var want []byte
		if text, ok := special[v.Hex]; ok {
			want = []byte(text)
		} else if v.Roundtrip && !unused[v.Hex] && (data[0] < 0xc0 || data[0] >= 0xf4 && data[0] <= 0xf6) {
			decoder := json.NewDecoder(bytes.NewReader(v.Decoded))
			decoder.UseNumber()
			var value any
			if err := decoder.Decode(&value); err != nil {
				t.Fatalf("%s: %v", v.Hex, err)
			}
			want, _ = json.Marshal(value)
			accepted++
		}
		if !bytes.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", v.Hex, got, want)
		}
	}
	if accepted == 0 || len(file.Vectors) != 81 {
		t.Errorf("accepted %d of %d examples", accepted, len(file.Vectors))
	}
}

func TestValueHasOneEncoding(t *testing.T) {
	type value struct {
		_      struct{} `cbor:",toarray"`
		Number uint8
		Fixed  [2]byte
		Map    map[string]bool
	}
	good := codec.Encode(value{Number: 5, Fixed: [2]byte{1, 2}, Map: map[string]bool{"b": true, "aa": false}})
	if got := hex.EncodeToString(good); got != "82018305420102a26162f5626161f4" {
		t.Errorf("encoded as %s", got)
	}
	if _, err := codec.Decode[value](good); err != nil {
		t.Error(err)
	}
	for name, text := range map[string]string{
		"nothing": "", "no version": "8305420102a0", "version 0": "82008305420102a0", "a long version": "8218018305420102a0",
		"a trailing byte": "82018305420102a000", "a long number": "8201831805420102a0", "a number too large": "820183190100420102a0",
		"null for 0": "820183f6420102a0", "null for an empty map": "82018305420102f6", "a tag": "820183c205420102a0",
		"too few bytes": "820183054101a0", "too many bytes": "8201830543010203a0", "an array for bytes": "82018305820102a0",
		"no length": "82019f05420102a0ff", "keys out of order": "82018305420102a2626161f46162f5",
		"a key twice": "82018305420102a26162f56162f5", "bad UTF-8": "82018305420102a161fff5", "a vast length": "820183055b7fffffffffffffff",
	} {
		data, _ := hex.DecodeString(text)
		if _, err := codec.Decode[value](data); err == nil || errors.Is(err, codec.ErrNewer) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if _, err := codec.Decode[value]([]byte{0x82, 2}); !errors.Is(err, codec.ErrNewer) || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("a newer version: got %v", err)
	}
}

func TestArrayHasAtMost16384Elements(t *testing.T) {
	for n, want := range map[int]bool{16384: true, 16385: false} {
		if _, err := codec.Decode[[]bool](codec.Encode(make([]bool, n))); (err == nil) != want {
			t.Errorf("%d elements: got %v", n, err)
		}
	}
}

func TestTextWithAGoodChecksum(t *testing.T) {
	form := codec.Text{Name: "code", Prefix: "x:", Size: 1}
	summed := func(data ...byte) string {
		data = binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
		return "x:" + base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(data)
	}
	for text, want := range map[string]error{
		summed(1, 7): nil, summed(2, 7): codec.ErrNewer, summed(2): codec.ErrNewer,
		summed(0, 7): codec.ErrMistyped, summed(1): codec.ErrMistyped, summed(1, 7, 7): codec.ErrMistyped, summed(): codec.ErrMistyped,
		summed(1, 7) + strings.Repeat(" ", 4096): codec.ErrMistyped,
	} {
		var body [1]byte
		if err := form.Decode(text, body[:]); !errors.Is(err, want) || (body[0] == 7) != (want == nil) {
			t.Errorf("%.20s: got %v, want %v", text, err, want)
		}
	}
}
