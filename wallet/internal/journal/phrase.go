package journal

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/cosmos/go-bip39"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// A Phrase is the secret behind a recovery phrase. Package fmt does not print it.
type Phrase entries.Key

// Format prints a placeholder, whatever the verb.
func (p Phrase) Format(f fmt.State, verb rune) { entries.Key(p).Format(f, verb) }

// Owner returns the seed of the first owner key that the change with this clock
// draws. Its mark on the ledger shows that the journal got that far.
func (p Phrase) Owner(clock uint64) entries.Key {
	return digest.Derive(p, "journal-owner", digest.Number(clock))
}

// The words are those of BIP 39. Its libraries branch on the secret and quote it
// in errors, so only the list is theirs.
const (
	phraseWords = 24
	wordBits    = 11
)

// A word is padded with zeros, so that all compare in the same time.
type word [8]byte

func toWord(text string) (w word) {
	copy(w[:], text)
	return w
}

// Words returns the phrase as it is written down.
func (p Phrase) Words() string {
	sum := sha256.Sum256(p[:])
	bits := slices.Concat(p[:], sum[:1])
	words := make([]string, phraseWords)
	for i := range words {
		var index int32
		for bit := i * wordBits; bit < (i+1)*wordBits; bit++ {
			index = index<<1 | int32(bits[bit/8]>>(7-bit%8)&1)
		}
		var chosen word
		for j, text := range bip39.EnglishWordList {
			listed := toWord(text)
			subtle.ConstantTimeCopy(subtle.ConstantTimeEq(int32(j), index), chosen[:], listed[:])
		}
		words[i] = strings.TrimRight(string(chosen[:]), "\x00")
	}
	return strings.Join(words, " ")
}

// MaxPhrase is the most bytes that [ParsePhrase] reads.
const MaxPhrase = 4096

// ParsePhrase reads what [Phrase.Words] wrote. It ignores case and all that is no
// letter, such as numbering. Its errors quote no word.
func ParsePhrase(text string) (Phrase, error) {
	if len(text) > MaxPhrase {
		return Phrase{}, errors.New("this is no recovery phrase: one has 24 words")
	}
	words := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(words) != phraseWords {
		return Phrase{}, fmt.Errorf("a recovery phrase has 24 words, and this has %d", len(words))
	}
	var bits [len(Phrase{}) + 1]byte
	for i, text := range words {
		typed, index := toWord(text), -1
		for j, text := range bip39.EnglishWordList {
			listed := toWord(text)
			index = subtle.ConstantTimeSelect(subtle.ConstantTimeCompare(typed[:], listed[:]), j, index)
		}
		if index < 0 || len(text) > len(typed) {
			return Phrase{}, fmt.Errorf("word %d of the recovery phrase is misspelt", i+1)
		}
		for j := range wordBits {
			bit := i*wordBits + j
			bits[bit/8] |= byte(index>>(wordBits-1-j)&1) << (7 - bit%8)
		}
	}
	p := Phrase(bits[:])
	if sum := sha256.Sum256(p[:]); subtle.ConstantTimeByteEq(sum[0], bits[len(p)]) == 0 {
		return Phrase{}, errors.New("the recovery phrase fails its checksum: a word is wrong or out of its place")
	}
	return p, nil
}
