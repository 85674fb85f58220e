package vectors

import (
	"bytes"
	"encoding/base32"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

type textCase struct {
	Name      string `json:"name"`
	Kind      string `json:"kind"`
	Result    string `json:"result"`
	Text      string `json:"text"`
	Body      blob   `json:"body,omitempty"`
	Host      string `json:"host,omitempty"`
	Owner     blob   `json:"owner,omitempty"`
	Challenge string `json:"challenge,omitempty"`
}

var textReasons = reasons{"mistyped": {"mistyped"}, "prefix": {"one starts with"}, "newer": {"upgrade"}, "signature": {"not the owner's"}}

// parse returns the body and the host of c's text, and the text's usual form.
func (c textCase) parse() (body blob, host, usual string, err error) {
	switch c.Kind {
	case "label":
		l, err := entries.ParseLabel(c.Text)
		return slices.Concat(l.Network[:], l.Root[:], digest.Number(uint64(l.Position)), l.Locator[:], l.Key[:]), l.Host, l.URI(), err
	case "receive-code":
		code, err := entries.ParseReceiveCode(c.Text)
		return slices.Concat(code.Network[:], code.Owner[:], code.Sealing[:]), "", code.String(), err
	}
	proof, err := entries.ParseOwnerProof(c.Text)
	if err == nil && !proof.Verify(entries.PublicKey(c.Owner), c.Challenge) {
		err = errors.New("not the owner's")
	}
	return slices.Concat(proof.Asset[:], proof.Signature[:]), "", proof.String(), err
}

// spell writes a text without package codec.
func spell(prefix string, version byte, body []byte) string {
	data := append([]byte{version}, body...)
	data = binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	return prefix + strings.ToLower(base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(data))
}

func textCases() (cases []textCase) {
	n := testnet.New(4, entries.Triptych)
	root, owner := n.ID.Root(n.Key()), n.Key()
	body := slices.Concat(n.ID[:4], root[:], digest.Number(0x0102030405060708), blobOf(n.Seed()), blobOf(n.Seed()))
	label := spell("spoq:", 1, body)
	changed := func(at int) string { return label[:at] + string(label[at]^1) + label[at+1:] }
	for _, c := range [][4]string{
		{"usual form", valid, label},
		{"usual form with a host", valid, label + "?store=https%3A%2F%2Fstore.example%2FA", "https://store.example/A"},
		{"host not encoded", valid, label + "?store=http://store.example:8080", "http://store.example:8080"},
		{"upper case", valid, strings.ToUpper(label)},
		{"pasted with breaks", valid, "\ufeff " + label[:60] + "\r\n" + label[60:] + "\u00a0"},
		{"fragment of a web address", valid, "https://verify.example/#" + label},
		{"one character changed", "mistyped", changed(40)},
		{"cut short", "mistyped", label[:len(label)-1]},
		{"padded", "mistyped", label + "==="},
		{"spare bit set", "mistyped", label[:len(label)-1] + string(label[len(label)-1]+1)},
		{"body too long", "mistyped", spell("spoq:", 1, append(bytes.Clone(body), 0))},
		{"version 0", "mistyped", spell("spoq:", 0, body)},
		{"version 2", "newer", spell("spoq:", 2, body[:9])},
		{"no prefix", "prefix", label[5:]},
		{"host is a file", "mistyped", label + "?store=file%3A%2F%2F%2Fstore"},
		{"host has a user", "mistyped", label + "?store=https%3A%2F%2Fme%40store.example"},
	} {
		cases = append(cases, textCase{Name: c[0], Kind: "label", Result: c[1], Text: c[2], Host: c[3]})
		if c[1] == valid {
			cases[len(cases)-1].Body = body
		}
	}
	code := slices.Concat(n.ID[:], owner[:], blobOf(n.Seed()))
	signature := n.Signer(owner).Sign(digest.Sum("owner-proof", root[:], []byte("Tuesday 9:41")))
	proof := slices.Concat(root[:], signature[:])
	return append(cases,
		textCase{Name: "usual form", Kind: "receive-code", Result: valid, Text: spell("spoq-to:", 1, code), Body: code},
		textCase{Name: "a label", Kind: "receive-code", Result: "prefix", Text: label},
		textCase{Name: "usual form", Kind: "proof", Result: valid, Text: spell("spoq-owner:", 1, proof), Body: proof, Owner: owner[:], Challenge: "Tuesday 9:41"},
		textCase{Name: "another challenge", Kind: "proof", Result: "signature", Text: spell("spoq-owner:", 1, proof), Owner: owner[:], Challenge: "Tuesday 9:42"},
	)
}

func TestTexts(t *testing.T) {
	for _, c := range load(t, "texts", textCases) {
		body, host, usual, err := c.parse()
		if got := textReasons.of(err); got != c.Result {
			t.Errorf("%s, %s: got %q, want %q", c.Kind, c.Name, got, c.Result)
		} else if err == nil && (!bytes.Equal(body, c.Body) || host != c.Host || strings.HasPrefix(c.Name, "usual") && usual != c.Text) {
			t.Errorf("%s, %s: read %x at %q, which is written as %s", c.Kind, c.Name, body, host, usual)
		}
	}
}
