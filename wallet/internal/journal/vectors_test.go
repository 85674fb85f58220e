package journal

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/cryptotest"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/store/box"
)

var update = flag.Bool("update", false, "write the vectors anew")

const valid = "valid"

// blob is bytes that JSON holds in hexadecimal.
type blob []byte

func (b blob) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, b), nil }

func (b *blob) UnmarshalText(text []byte) (err error) {
	*b, err = hex.AppendDecode(nil, text)
	return err
}

// load returns the cases in a file. Only -update calls generate.
func load[T any](t *testing.T, name string, generate func() []T) (cases []T) {
	path := filepath.Join("testdata", name+".json")
	if *update {
		cryptotest.SetGlobalRandom(t, 1)
		check(t, os.WriteFile(path, append(must(json.MarshalIndent(generate(), "", " ")), '\n'), 0o644))
	}
	decoder := json.NewDecoder(bytes.NewReader(must(os.ReadFile(path))))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&cases); err != nil || len(cases) == 0 {
		t.Fatalf("%s has %d cases: %v", path, len(cases), err)
	}
	return cases
}

// reason returns the name that the vectors give to an error.
func reason(err error) string {
	if err == nil {
		return valid
	}
	for _, r := range [][2]string{
		{"length", "24 words"}, {"word", "misspelt"}, {"checksum", "checksum"},
		{"altered", ErrAltered.Error()}, {"behind", ErrBehind.Error()}, {"newer", "upgrade"},
		{"order", "lacks its start"}, {"change", "change in the journal is unreadable"}, {"fragment", "unreadable"},
	} {
		if strings.Contains(err.Error(), r[1]) {
			return r[0]
		}
	}
	return err.Error()
}

type phraseCase struct {
	Name   string `json:"name"`
	Result string `json:"result"`
	Text   string `json:"text"`
	Secret blob   `json:"secret,omitempty"`
	Box    blob   `json:"box,omitempty"`
	Owners []blob `json:"owners,omitempty"`
}

func phraseCases() (cases []phraseCase) {
	accepted := func(name string, p Phrase, text string) {
		key := entries.NewSigner(digest.Derive(p, "journal-box")).Public()
		c := phraseCase{Name: name, Result: valid, Text: text, Secret: p[:], Box: key[:]}
		for clock := range uint64(2) {
			seed := digest.Derive(p, "journal-owner", digest.Number(clock+1))
			c.Owners = append(c.Owners, seed[:])
		}
		cases = append(cases, c)
	}
	usual, zeros := testPhrase.Words(), strings.Repeat("abandon ", 23)+"art"
	words, numbered := strings.Fields(usual), ""
	for i, word := range words {
		numbered += fmt.Sprintf("%d.%s\r\n", i+1, strings.ToUpper(word))
	}
	accepted("usual form", testPhrase, usual)
	accepted("usual form of zeros", Phrase{}, zeros)
	accepted("usual form of ones", Phrase(bytes.Repeat([]byte{0xff}, 32)), strings.Repeat("zoo ", 23)+"vote")
	accepted("numbered, in upper case", testPhrase, numbered)
	for _, c := range [][3]string{
		{"12 words", "length", strings.Repeat("abandon ", 11) + "about"},
		{"25 words", "length", usual + " zoo"},
		{"over 4,096 bytes", "length", usual + strings.Repeat(" ", MaxPhrase)},
		{"a word's first four letters", "word", "aban" + zeros[7:]},
		{"a word of eight letters and one more", "word", "abstracts" + zeros[7:]},
		{"a letter with an accent", "word", "abandón" + zeros[7:]},
		{"another word", "checksum", "ability" + zeros[7:]},
		{"two words swapped", "checksum", strings.Join(slices.Concat(words[1:2], words[:1], words[2:]), " ")},
	} {
		cases = append(cases, phraseCase{Name: c[0], Result: c[1], Text: c[2]})
	}
	return cases
}

func TestPhraseVectors(t *testing.T) {
	for _, c := range load(t, "phrases", phraseCases) {
		p, err := ParsePhrase(c.Text)
		if got := reason(err); got != c.Result {
			t.Errorf("%s: got %q, want %q", c.Name, got, c.Result)
		}
		if err != nil {
			continue
		}
		var key entries.PublicKey
		check(t, Journal{p, func(_ context.Context, call box.Call, _ []byte, _ box.Keys) (*box.Page, error) {
			key = call.Box
			return new(box.Page), nil
		}}.Open(t.Context()))
		first, second := p.Owner(1), p.Owner(2)
		if !reflect.DeepEqual([]blob{p[:], key[:], first[:], second[:]}, append([]blob{c.Secret, c.Box}, c.Owners...)) || strings.HasPrefix(c.Name, "usual") && p.Words() != c.Text {
			t.Errorf("%s: read %q, with the box %v", c.Name, p.Words(), key)
		}
	}
}

type journalCase struct {
	Name    string `json:"name"`
	Result  string `json:"result"`
	Secret  blob   `json:"secret"`
	Records []blob `json:"records"`
	Length  uint64 `json:"length"`
	Last    blob   `json:"last"`
	Changes []blob `json:"changes"`
}

// byFormula seals a journal as the specification says, without this package.
func byFormula(padded ...[]byte) (records []blob) {
	var last [32]byte
	for number, plain := range padded {
		key, nonce := digest.Derive(testPhrase, "journal-record", digest.Number(uint64(number)), last[:]), entries.NewKey()
		record := must(cipher.NewGCM(must(aes.NewCipher(key[:])))).Seal(slices.Clone(nonce[:12]), nonce[:12], plain, nil)
		records, last = append(records, record), sha256.Sum256(record)
	}
	return records
}

func journalCases() (cases []journalCase) {
	add := func(name, result string, records []blob, changes ...blob) {
		var head box.Head
		for _, r := range records {
			head = head.After(r)
		}
		cases = append(cases, journalCase{name, result, testPhrase[:], append([]blob{}, records...), head.Length, head.Last[:], append([]blob{}, changes...)})
	}
	one, two := blob(codec.EncodeRaw(change(1))), blob(codec.EncodeRaw(change(2)))
	moved := blob(codec.EncodeRaw(Change{Clock: 2, Master: change(1).Master, Home: change(1).Home, MovedTo: "https://store.example"}))
	first, start, end := piece(0, true, one), piece(0, false, two[:40]), piece(1, true, two[40:])
	add("usual form", valid, byFormula(box.Pad(codec.Encode(fragment{Last: true, Data: one}), overhead)), one)
	add("empty", valid, nil)
	add("a change in two fragments", valid, byFormula(first, start, end), one, two)
	add("an unfinished change", valid, byFormula(first, start), one)
	add("an abandoned change", valid, byFormula(piece(0, false, one), start, end), two)
	add("moved", valid, byFormula(first, piece(0, true, moved)), one, moved)

	r := byFormula(first, piece(0, true, two), piece(0, true, moved))
	flipped := slices.Clone(r[1])
	flipped[20] ^= 1
	add("a bit changed", "altered", []blob{r[0], flipped}, one)
	add("reordered", "altered", []blob{r[0], r[2], r[1]}, one)
	add("replayed", "altered", []blob{r[0], r[1], r[1]}, one, two)
	add("the first dropped", "altered", r[1:])
	add("from a fork", "altered", []blob{r[0], byFormula(first, piece(0, true, two))[1]}, one)
	add("too short for a tag", "altered", []blob{r[0], r[1][:27]}, one)
	add("fewer records than the head says", "behind", r[:2], one, two)
	cases[len(cases)-1].Length++
	add("another hash than the head says", "behind", r[:2], one, two)
	cases[len(cases)-1].Last[0] ^= 1

	add("no padding", "fragment", byFormula(first, first[:len(first)-2]), one)
	add("a byte after the fragment", "fragment", byFormula(append(slices.Clone(first), 0x80)))
	add("version 2", "newer", byFormula(first, []byte{0x82, 2, 0, 0x80}), one)
	add("no start", "order", byFormula(first, end), one)
	add("a fragment left out", "order", byFormula(start, piece(2, true, two[40:])))
	add("a fragment after the last", "order", byFormula(start, end, piece(2, true, one)), two)
	add("no change", "change", byFormula(piece(0, true, nil)))
	add("half a change", "change", byFormula(piece(0, true, two[:40])))
	add("a clock in two bytes", "change", byFormula(piece(0, true, slices.Concat(one[:1], blob{0x18}, one[1:]))))
	add("null", "change", byFormula(piece(0, true, []byte{0xf6})))
	return cases
}

func TestJournalVectors(t *testing.T) {
	for _, c := range load(t, "journals", journalCases) {
		var records []box.Record
		for i, sealed := range c.Records {
			records = append(records, box.Record{Number: uint64(i), Sealed: sealed})
		}
		j := serving(records, box.Head{Length: c.Length, Last: entries.Hash(c.Last)})
		j.Phrase = Phrase(c.Secret)
		got, _, err := readAll(t, j, box.Head{})
		if reason(err) != c.Result || !slices.EqualFunc(got, c.Changes, func(s Stored, want blob) bool { return bytes.Equal(codec.EncodeRaw(s.Change), want) }) {
			t.Errorf("%s: got %q after the changes %v, want %q", c.Name, reason(err), clocks(got), c.Result)
		}
	}
}
