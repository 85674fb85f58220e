package vectors

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

type hashCase struct {
	Label  string `json:"label"`
	Key    blob   `json:"key,omitempty"`
	Fields []blob `json:"fields"`
	Output blob   `json:"output"`
}

func (c hashCase) network() entries.NetworkID { return entries.NetworkID(c.Fields[0]) }
func (c hashCase) asset() entries.Address     { return entries.Address(c.Fields[0]) }
func (c hashCase) hash() entries.Hash         { return entries.Hash(c.Fields[0]) }
func (c hashCase) key() entries.Key           { return entries.Key(c.Key) }
func (c hashCase) last() blob                 { return c.Fields[len(c.Fields)-1] }
func (c hashCase) number() uint64             { return binary.BigEndian.Uint64(c.last()) }

// functions has, for each label, its inputs and the function that uses it. In
// the inputs, k is a key, b 32 bytes, n a number, r a role and t a text.
var functions = map[string]struct {
	inputs string
	call   func(hashCase) [32]byte
}{
	"address/genesis":  {"b", func(c hashCase) [32]byte { return c.network().Genesis() }},
	"address/charter":  {"b", func(c hashCase) [32]byte { return c.network().Charter() }},
	"address/era":      {"bn", func(c hashCase) [32]byte { return c.network().Era(c.number()) }},
	"address/ring":     {"br", func(c hashCase) [32]byte { return c.network().Ring(entries.Role(c.last()[0])) }},
	"address/member":   {"bt", func(c hashCase) [32]byte { return c.network().Member(string(c.last())) }},
	"address/key":      {"bb", func(c hashCase) [32]byte { return c.network().KeyMark([32]byte(c.last())) }},
	"address/tag":      {"bb", func(c hashCase) [32]byte { return c.network().TagMark([32]byte(c.last())) }},
	"address/root":     {"bb", func(c hashCase) [32]byte { return c.network().Root(entries.PublicKey(c.last())) }},
	"address/child":    {"bn", func(c hashCase) [32]byte { return c.asset().Child(c.number()) }},
	"address/product":  {"bn", func(c hashCase) [32]byte { return c.asset().Product(entries.Position(c.number())) }},
	"address/holdings": {"b", func(c hashCase) [32]byte { return c.asset().Holdings() }},
	"address/events":   {"bn", func(c hashCase) [32]byte { return c.asset().Events(c.number()*64 + 63) }},
	"address/gone":     {"bn", func(c hashCase) [32]byte { return c.asset().Gone(c.number()*256 + 255) }},
	"address/recalls":  {"b", func(c hashCase) [32]byte { return c.asset().Recalls() }},
	"address/recall":   {"bn", func(c hashCase) [32]byte { return c.asset().Recall(c.number()) }},

	"access-key":  {"k", func(c hashCase) [32]byte { return access.Secret(c.Key).Key() }},
	"component":   {"kn", func(c hashCase) [32]byte { return access.Secret(c.Key).Child(int(c.number())) }},
	"store-token": {"k", func(c hashCase) [32]byte { return access.NewToken(c.key()) }},
	"action-key":  {"kb", func(c hashCase) [32]byte { return access.ActionKey(c.key(), c.hash()) }},
	"keyring-key": {"kb", func(c hashCase) [32]byte { return access.KeyringKey(c.key(), c.hash()) }},
	"keyring-pad": {"kb", func(c hashCase) [32]byte { return access.Wrap(entries.Key{}, c.key(), c.hash()) }},
	"part": {"bbn", func(c hashCase) [32]byte {
		return entries.PartMark(entries.Key(c.Fields[0]), entries.Address(c.Fields[1]), entries.Position(c.number()))
	}},
}

func hashCases() (cases []hashCase) {
	n := testnet.New(1, entries.Triptych)
	for _, label := range slices.Sorted(maps.Keys(functions)) {
		c := hashCase{Label: label, Fields: []blob{}}
		for _, input := range functions[label].inputs {
			if input == 'k' {
				c.Key = blobOf(n.Seed())
				continue
			}
			c.Fields = append(c.Fields, map[rune]blob{'b': blobOf(n.Seed()), 'n': digest.Number(0x0102), 'r': {2}, 't': blob("Käserei")}[input])
		}
		c.Output = blobOf(functions[label].call(c))
		cases = append(cases, c)
	}
	return cases
}

func TestHashesAddressesAndKeys(t *testing.T) {
	for _, c := range load(t, "hashes", hashCases) {
		var fields [][]byte
		for _, field := range c.Fields {
			fields = append(fields, field)
		}
		formula := digest.Sum(c.Label, fields...)
		if c.Key != nil {
			formula = digest.Derive(c.key(), c.Label, fields...)
		} else if strings.HasPrefix(c.Label, "address/") {
			formula[0] = c.Output[0]
		}
		if c.Label == "address/member" {
			copy(formula[1:9], c.Fields[0])
		}
		if got := functions[c.Label].call(c); got != formula || !bytes.Equal(got[:], c.Output) {
			t.Errorf("%s is %x, and %x by its formula; want %x", c.Label, got, formula, c.Output)
		}
	}
}
