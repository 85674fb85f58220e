package nodeapi_test

import (
	"encoding/hex"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/testrig/chaintest"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// vector takes hexadecimal in which ~ stands for 31 zero bytes.
func vector[T any](t *testing.T, value T, want string) {
	t.Helper()
	raw := fuzztest.Must(hex.DecodeString(strings.NewReplacer(" ", "", "~", strings.Repeat("00", 31)).Replace(want)))
	if got := codec.Encode(value); !slices.Equal(got, raw) {
		t.Errorf("%T is %x", value, got)
	}
	if got, err := codec.Decode[T](raw); err != nil || !reflect.DeepEqual(*got, value) {
		t.Errorf("%T is read as %+v, %v", value, got, err)
	}
}

// The bytes are written from docs/spec/node-api.md, not by the encoder.
func TestVectors(t *testing.T) {
	vector(t, nodeapi.Info{Engine: nodeapi.Engine, Network: entries.NetworkID{1}, Height: 500, Running: []string{"a"}},
		"8201 84 6973706f712d6e6f6465 582001~ 1901f4 816161")
	vector(t, nodeapi.Query{
		Ranges: []merkle.Range{merkle.One(entries.Address{0x0a})}, Products: []nodeapi.Product{{Root: entries.Address{0x0a}, Position: 7}}, Members: true,
	}, "8201 85 00 00 81 82 58200a~ 58200a~ 81 82 58200a~ 07 f5")
	vector(t, nodeapi.Submission{AtLeast: 9, Transaction: []byte{0xff}}, "8201 82 09 41ff")
	vector(t, nodeapi.PageQuery{AtLeast: 9, Number: 2, Count: 128}, "8201 83 09 02 1880")
	vector(t, nodeapi.Outcome{After: nodeapi.Hashes{}}, "8201 84 f6 00 582000~ 40")
	seal := chain.Seal{Height: 9, Time: chain.Time{Seconds: 1, Nanos: 2}, Root: entries.Hash{3}, Parts: 1, Votes: []*chain.Vote{nil}}
	vector(t, nodeapi.Outcome{Answer: &nodeapi.Answer{Seal: seal, Proof: []byte{0}}, Page: 2, Before: entries.Hash{4}, After: nodeapi.Hashes{{5}, {6}}},
		"8201 84 82 88 09 820102 582003~ 89"+strings.Repeat("582000~", 9)+"00 01 582000~ 81f6 4100 02 582004~ 5840 05~ 06~")
}

func TestHashesAreWholeAndAtMostAPage(t *testing.T) {
	for size, valid := range map[int]bool{31: false, 33: false, 32 * chain.PagePayloads: true, 32 * (chain.PagePayloads + 1): false} {
		if err := new(nodeapi.Hashes).UnmarshalBinary(make([]byte, size)); (err == nil) != valid {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func TestTheLargestRequestsFit(t *testing.T) {
	query := nodeapi.Query{
		Height: math.MaxUint64, Ranges: make([]merkle.Range, nodeapi.MaxRanges),
		Products: slices.Repeat([]nodeapi.Product{{Position: math.MaxUint64}}, nodeapi.MaxProducts),
	}
	if size := len(codec.Encode(query)); !query.Valid() || size > nodeapi.MaxQuery {
		t.Errorf("the largest query has %d bytes", size)
	}
	if size := len(codec.Encode(nodeapi.Submission{AtLeast: math.MaxUint64, Transaction: make([]byte, tp.MaxPayload)})); size > nodeapi.MaxSubmission {
		t.Errorf("the largest submission has %d bytes", size)
	}
}

func TestAnAnswerIsBoundedAndWhole(t *testing.T) {
	if testing.Short() {
		t.Skip("it moves megabytes")
	}
	n := testnet.New(1, entries.LSAG)
	root := n.Do(n.Join("Acme", entries.Producer), n.Create())
	c := chaintest.New(n, 1)
	const size = 64 << 10
	var records []entries.Record
	for i := range uint64(100) {
		member := entries.Address(n.Seed())
		copy(member[:], n.ID.Members())
		recalled := make(entries.Ranges, tp.MaxRanges)
		for j := range recalled {
			recalled[j].First = 1<<60 + 2*entries.Position(j)
			recalled[j].Last = recalled[j].First
		}
		records = append(records, entries.Record{Address: member, Value: make([]byte, size)}, entries.Record{Address: root.Recall(i), Value: entries.Encode(&recalled)})
	}
	c.Forge(append(records, entries.Record{Address: root.Recalls(), Value: entries.Encode(new(entries.RecallCount(100)))})...)

	for name, test := range map[string]struct {
		query  nodeapi.Query
		budget int
	}{
		"ranges":   {nodeapi.Query{Ranges: slices.Repeat([]merkle.Range{merkle.Prefix(nil)}, nodeapi.MaxRanges)}, 1 << 20},
		"members":  {nodeapi.Query{Members: true}, 4 << 20},
		"products": {nodeapi.Query{Products: []nodeapi.Product{{Root: root}, {Root: root, Position: 1}}}, 1 << 20},
	} {
		proof := fuzztest.Must(nodeapi.Prove(t.Context(), n.ID, c.State, &test.query))
		if len(proof) < test.budget-size || len(proof) > test.budget+2*size {
			t.Errorf("%s: %d bytes", name, len(proof))
		}
		tree := fuzztest.Must(merkle.Parse(proof))
		if _, err := chain.Check(n.ID, c.Seal(), tree); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		due, err := nodeapi.Due(t.Context(), n.ID, tree, &test.query)
		if err != nil || !reflect.DeepEqual(due, fuzztest.Must(nodeapi.Due(t.Context(), n.ID, c.State, &test.query))) {
			t.Fatalf("%s: the client expects other records than the node: %v", name, err)
		}
		short := fuzztest.Must(merkle.Parse(fuzztest.Must(c.State.Prove(test.budget/2, due...))))
		if _, err := nodeapi.Due(t.Context(), n.ID, short, &test.query); !errors.Is(err, merkle.ErrPruned) {
			t.Errorf("%s: half an answer: %v", name, err)
		}
	}
}
