package journal

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cosmos/go-bip39"
)

func TestPhraseAgreesWithTheBIP39Library(t *testing.T) {
	phrases, random := []Phrase{{}, Phrase(bytes.Repeat([]byte{0xff}, 32))}, rand.NewChaCha8([32]byte{1})
	for range 256 {
		var p Phrase
		_, _ = random.Read(p[:]) // it never fails
		phrases = append(phrases, p)
	}
	for _, p := range phrases {
		want, err := bip39.NewMnemonic(p[:])
		check(t, err)
		if got, err := ParsePhrase(want); p.Words() != want || got != p {
			t.Fatalf("%x is %q, want %q: %v", p[:], p.Words(), want, err)
		}
	}
}

func TestEachBitOfTheChecksumCounts(t *testing.T) {
	words, passed := strings.Fields(testPhrase.Words()), 0
	// The first 256 words differ only in the checksum's bits.
	for _, words[phraseWords-1] = range bip39.EnglishWordList[:256] {
		if _, err := ParsePhrase(strings.Join(words, " ")); err == nil {
			passed++
		}
	}
	if passed != 1 {
		t.Errorf("%d last words pass", passed)
	}
}

func TestErrorsAndPrintingShowNoneOfThePhrase(t *testing.T) {
	words := strings.Fields(testPhrase.Words())
	printed := func(p Phrase) string { return fmt.Sprintf("%v %x %d %#v %+v", p, p, p, p, Journal{Phrase: p}) }
	if printed(testPhrase) != printed(Phrase{}) {
		t.Errorf("a phrase is printed as %s", printed(testPhrase))
	}
	for _, typed := range [][]string{words[1:], slices.Concat(words[:23], []string{words[23] + "x"}), slices.Concat(words[1:], words[:1])} {
		_, err := ParsePhrase(strings.Join(typed, " "))
		if err == nil {
			t.Fatalf("%v passes", typed)
		}
		if slices.ContainsFunc(typed, func(word string) bool { return strings.Contains(err.Error(), word) }) {
			t.Errorf("%q quotes the phrase", err)
		}
	}
}
