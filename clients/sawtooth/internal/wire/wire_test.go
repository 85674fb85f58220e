package wire

import (
	"bytes"
	"crypto/sha512"
	"encoding/hex"
	"encoding/json"
	"os"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

func load(t *testing.T, name string, into any) {
	t.Helper()
	raw, err := os.ReadFile(testenv.Data(t, "sawtooth/"+name))
	if err == nil {
		err = json.Unmarshal(raw, into)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestSignaturesAndBatchEqualSawtooths(t *testing.T) {
	var file struct {
		Vectors []struct {
			Name      string
			Private   hexBytes `json:"private_key_hex"`
			Public    string   `json:"public_key_hex"`
			Message   hexBytes `json:"message_hex"`
			Signature string   `json:"signature_hex"`
		}
		Batch struct {
			Header struct {
				Family          string `json:"family_name"`
				Version         string `json:"family_version"`
				Inputs, Outputs []string
				Nonce           string
			} `json:"transaction_header_fields"`
			Payload hexBytes `json:"payload_hex"`
			ID      string   `json:"batch_id"`
			List    hexBytes `json:"batch_list_hex"`
		}
	}
	load(t, "signing-vectors.json", &file)
	for _, v := range file.Vectors {
		key := secp256k1.PrivKeyFromBytes(v.Private)
		if publicKey(key) != v.Public || sign(key, v.Message) != v.Signature {
			t.Errorf("%s: key %s, signature %s", v.Name, publicKey(key), sign(key, v.Message))
		}
	}
	h := file.Batch.Header
	got := NewBatch(secp256k1.PrivKeyFromBytes(file.Vectors[0].Private),
		Transaction{h.Family, h.Version, h.Inputs, h.Outputs, h.Nonce, file.Batch.Payload})
	if got.ID != file.Batch.ID || !bytes.Equal(got.List, file.Batch.List) {
		t.Errorf("batch %s is %x", got.ID, got.List)
	}
}

// content holds the fields of any captured message, as Sawtooth's own
// definitions decode them.
type content struct {
	Family, Version, Status, Message, Signature string
	Namespaces, Addresses                       []string
	Occupancy                                   int    `json:"max_occupancy"`
	Protocol                                    int    `json:"protocol_version"`
	Context                                     string `json:"context_id"`
	Data                                        []byte `json:"extended_data"`
	Payload                                     []byte
	Header                                      struct {
		Version string `json:"family_version"`
		Outputs []string
	}
	Entries []Entry
}

// compare returns our reading or writing of a captured message, and Sawtooth's.
func compare(m Message, c content) (got, want any, err error) {
	status := map[string]Status{"OK": StatusOK, "ERROR": 2, "AUTHORIZATION_ERROR": StatusUnauthorized,
		"INVALID_TRANSACTION": StatusInvalid, "INTERNAL_ERROR": StatusInternalError}[c.Status]
	switch m.Type {
	case TypeRegister:
		if c.Protocol == 0 {
			return EncodeRegister(c.Family, c.Version, c.Namespaces[0], c.Occupancy), m.Content, nil
		}
	case TypeRegister.Reply(), TypeUnregister.Reply():
		got, err := DecodeStatus(m.Content)
		return got, status, err
	case TypeProcess:
		got, err := DecodeProcess(m.Content)
		return got, Process{c.Header.Version, c.Header.Outputs, c.Payload, c.Signature, c.Context}, err
	case TypeProcess.Reply():
		return Verdict{status, c.Message, c.Data}.Encode(), m.Content, nil
	case TypeGet:
		return EncodeGet(c.Context, c.Addresses), m.Content, nil
	case TypeGet.Reply():
		list, s, err := DecodeGetReply(m.Content)
		return []any{list, s}, []any{c.Entries, status}, err
	case TypeSet:
		return EncodeSet(c.Context, c.Entries), m.Content, nil
	case TypeSet.Reply():
		list, s, err := DecodeSetReply(m.Content)
		return []any{list, s}, []any{c.Addresses, status}, err
	case TypeUnregister, TypePing, TypePing.Reply():
		return len(m.Content), 0, nil
	}
	return nil, nil, nil
}

func TestCapturedFrames(t *testing.T) {
	compared := map[Type]bool{}
	for _, name := range []string{"tp-frames.json", "tp-register-1.2.json"} {
		var file struct {
			Frames []struct {
				Type    Type
				ID      string   `json:"correlation_id"`
				Frame   hexBytes `json:"frame_hex"`
				Content content
			}
		}
		load(t, name, &file)
		for i, f := range file.Frames {
			m, err := DecodeMessage(f.Frame)
			if err != nil || m.Type != f.Type || m.ID != f.ID || !bytes.Equal(m.Encode(), f.Frame) {
				t.Fatalf("%s, frame %d: envelope %+v, %v", name, i, m, err)
			}
			got, want, err := compare(m, f.Content)
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s, frame %d: got %v, %v; want %v", name, i, got, err, want)
			}
			compared[m.Type] = compared[m.Type] || got != nil
		}
	}
	for _, request := range []Type{TypeRegister, TypeUnregister, TypeProcess, TypeGet, TypeSet, TypePing} {
		if !compared[request] || !compared[request.Reply()] {
			t.Errorf("the captures did not cover type %d and its reply", request)
		}
	}
}

func TestDecodeRefusesDamageAndSkipsNewFields(t *testing.T) {
	for _, bad := range []string{"\x80", "\x08", "\x1a\x05abc", "\x00\x00", "\x0d\x00"} {
		if _, err := DecodeMessage([]byte(bad)); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
	if _, _, err := DecodeGetReply([]byte("\x0a\x01\x80\x10\x01")); err == nil {
		t.Error("a damaged entry was accepted")
	}
	if m, err := DecodeMessage([]byte("\x4d1234\x08\x05")); err != nil || m.Type != TypeProcess {
		t.Errorf("after an unknown field: %+v, %v", m, err)
	}
}

func TestAddresses(t *testing.T) {
	if sum := sha512.Sum512([]byte(Family)); hex.EncodeToString(sum[:3]) != Namespace {
		t.Errorf("the namespace should be %x", sum[:3])
	}
	a := entries.Address{0xab, 31: 1}
	s := Prefix(a[:])
	if got, ok := ParseAddress(s); !ok || got != a || len(s) != 70 {
		t.Errorf("%s parses as %x, %t", s, got, ok)
	}
	for _, bad := range []string{"", s[:68], s + "00", s[6:], "000000" + s[6:], Namespace + strings.ToUpper(s[6:])} {
		if _, ok := ParseAddress(bad); ok {
			t.Errorf("%q was accepted", bad)
		}
	}
}

// A message comes back as it was written, and a verdict's text is one bounded line.
func FuzzDecode(f *testing.F) {
	f.Add(Message{TypeProcess, "id", EncodeSet("context", []Entry{{"a", []byte{1}}})}.Encode())
	f.Add([]byte("bad \xff byte, \x1b[2J escape,\nsecond line"))
	f.Add([]byte("a" + strings.Repeat("é", 5*maxText)))
	f.Fuzz(func(t *testing.T, b []byte) {
		_, _ = DecodeProcess(b)
		_, _, _ = DecodeGetReply(b)
		_, _, _ = DecodeSetReply(b)
		if m, err := DecodeMessage(b); err == nil {
			if again, err := DecodeMessage(m.Encode()); err != nil || !bytes.Equal(again.Encode(), m.Encode()) {
				t.Errorf("%+v came back as %+v, %v", m, again, err)
			}
		}
		reply, err := decode(Verdict{Message: string(b)}.Encode())
		text := reply.string(2)
		if err != nil || !utf8.ValidString(text) || utf8.RuneCountInString(text) > maxText+1 || strings.ContainsAny(text, "\n\x1b") {
			t.Errorf("the verdict carries %q, %v", text, err)
		}
	})
}
