package journal

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/cryptotest"
	"unicode"

	"github.com/cosmos/go-bip39"

	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

// pages is a server that answers each call to a box with its next body, and then
// with its last. It is called in memory.
type pages [][]byte

func (p *pages) RoundTrip(r *http.Request) (*http.Response, error) {
	body := codec.Encode(storeapi.Terms{})
	if r.URL.Path == storeapi.BoxPath {
		if body = (*p)[0]; len(*p) > 1 {
			*p = (*p)[1:]
		}
	}
	header := http.Header{storeapi.ChallengeHeader: {storeapi.Header.EncodeToString(make([]byte, 32))}}
	return &http.Response{StatusCode: http.StatusOK, Header: header, Body: io.NopCloser(bytes.NewReader(body))}, nil
}

// meddle returns the pages of a store that follows a script. Each step has three
// bytes: what to do, where, and with which value.
func meddle(records []box.Record, head box.Head, script []byte) *pages {
	records = slices.Clone(records)
	perPage, flips := len(records), [][]byte{}
	for step := range slices.Chunk(script[:min(len(script)/3, 8)*3], 3) {
		if len(records) == 0 {
			break
		}
		i, j := int(step[1])%len(records), int(step[2])%len(records)
		switch step[0] % 8 {
		case 0:
			records[i], records[j] = records[j], records[i]
		case 1:
			records = slices.Insert(records, i, records[j])
		case 2:
			records = slices.Delete(records, i, i+1)
		case 3:
			records[i].Sealed = records[i].Sealed[:min(int(step[2]), len(records[i].Sealed))]
		case 4:
			records, head = records[:i], box.Head{}
			for _, r := range records {
				head = head.After(r.Sealed)
			}
		case 5:
			perPage = j + 1
		default:
			flips = append(flips, step)
		}
	}
	var bodies pages
	for page := range slices.Chunk(records, perPage) {
		bodies = append(bodies, codec.Encode(box.Page{Head: head, Records: page}))
	}
	if len(bodies) == 0 {
		bodies = pages{codec.Encode(box.Page{Head: head})}
	}
	for _, step := range flips {
		body := bodies[int(step[0]/8)%len(bodies)]
		body[(int(step[1])<<5|int(step[2]>>3))%len(body)] ^= 1 << (step[2] % 8)
	}
	return &bodies
}

// Whatever a store does to its pages, the client and the reader give the
// journal's first changes, in order, and the head after them. The journal ends in
// whatever a holder of the phrase may seal: that is refused, or is read as it was encoded.
func FuzzJournalPages(f *testing.F) {
	first, second := []byte(codec.EncodeRaw(change(1))), []byte(codec.EncodeRaw(change(2)))
	for i := range byte(8) {
		f.Add([]byte{i, 1, 2}, first, true)
	}
	f.Add([]byte{}, []byte(codec.EncodeRaw(Change{MovedTo: "https://store.test"})), true)
	f.Add([]byte{}, piece(0, true, first), false)
	f.Add([]byte{5, 0, 0}, piece(1, true, first), false)
	f.Fuzz(func(t *testing.T, script, hostile []byte, wrap bool) {
		cryptotest.SetGlobalRandom(t, 1)
		last := hostile
		if wrap {
			last = piece(0, true, hostile)
		}
		records, heads := seal(piece(0, true, first), piece(0, false, first), piece(0, false, second[:9]), piece(1, true, second[9:]), last)
		store := fuzztest.Must(httpstore.New("https://store.test", httpstore.Options{Transport: meddle(records, heads[5], script)}))
		var got []Stored
		var head box.Head
		var err error
		fuzztest.Bounded(t, 8*fuzztest.InProportion(len(hostile)), func() { got, head, err = readAll(t, Journal{testPhrase, store.Boxes()}, box.Head{}) })
		fuzztest.Refused(t, err)
		ends := []uint64{1, 4, 5}
		for i, c := range got {
			encoded := codec.EncodeRaw(c.Change)
			if i > 2 || c.Head != heads[ends[i]] || i < 2 && !bytes.Equal(encoded, [][]byte{first, second}[i]) ||
				i == 2 && !bytes.Equal(piece(0, true, encoded), append(bytes.TrimRight(last, "\x00"), 0)) {
				t.Fatalf("change %d is %+v", i, c)
			}
		}
		if !slices.Contains(heads, head) || len(got) < 2 && (head.Length >= ends[len(got)] || len(script) < 3) {
			t.Fatalf("%d changes up to record %d: %v", len(got), head.Length, err)
		}
	})
}

// Each secret has the words that the BIP 39 library gives it. A text is read only
// as the phrase that its words spell, and one wrong word never gives the same secret.
func FuzzPhraseWords(f *testing.F) {
	f.Add(testPhrase.Words(), testPhrase[:], uint16(0))
	f.Add("1. "+strings.ToUpper(Phrase{}.Words()), []byte{}, uint16(5000))
	f.Add(strings.Repeat("zoo ", 24), bytes.Repeat([]byte{0xff}, 32), uint16(2047))
	f.Fuzz(func(t *testing.T, text string, secret []byte, typo uint16) {
		if p, err := ParsePhrase(text); !fuzztest.Refused(t, err) {
			typed := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
			if strings.Join(typed, " ") != p.Words() {
				t.Fatalf("%q is read as %q", text, p.Words())
			}
		}
		var p Phrase
		copy(p[:], secret)
		want := fuzztest.Must(bip39.NewMnemonic(p[:]))
		if again, err := ParsePhrase(want); p.Words() != want || again != p {
			t.Fatalf("%x is %q, want %q: %v", p[:], p.Words(), want, err)
		}
		words := strings.Fields(want)
		words[int(typo>>wordBits)%phraseWords] = bip39.EnglishWordList[typo%(1<<wordBits)]
		text = strings.Join(words, " ")
		if other, err := ParsePhrase(text); !fuzztest.Refused(t, err) && (other == p) != (text == want) {
			t.Fatalf("%q is read as %q", text, other.Words())
		}
	})
}
