package nodefile_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func must[T any](v T, err error) T { return fuzztest.Must(v, err) }

func wantError(t *testing.T, name string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want an error with %q", name, err, text)
	}
}

func signer(seed byte) entries.Signer { return entries.NewSigner(entries.Key{seed}) }

func card(name string, key, peerKey byte, address string) nodefile.Card {
	return must(nodefile.NewCard(name, signer(key), signer(peerKey).Public(), address, "https://"+strings.ToLower(name)+".example"))
}

var (
	cards   = []nodefile.Card{card("north", 1, 2, "north.example:8761"), card("south", 3, 4, "[2001:db8::1]:8761")}
	admin   = signer(5)
	genesis = entries.Genesis{Scheme: entries.Triptych, Quota: 1000, Council: entries.Council{Threshold: 1, Admins: []entries.PublicKey{admin.Public()}}}
	history = nodefile.Payloads([][]byte{testnet.Found(genesis).Encode()})
)

func founding() *nodefile.Founding { return must(nodefile.Found(genesis.ID(), cards, history, admin)) }

func write(f *nodefile.Founding, history nodefile.History) []byte {
	var file bytes.Buffer
	fuzztest.Check(f.Write(&file, history))
	return file.Bytes()
}

// join reads a file as a node does.
func join(file []byte) (*nodefile.Founding, error) {
	f, history, err := nodefile.ReadFounding(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	state, err := machine.Start(f.Network, history)
	if err == nil {
		_, err = machine.Found(f.Network, state, &f.Founding)
	}
	return f, err
}

// docs/spec/founding.md gives the same values.
func TestVectors(t *testing.T) {
	f := founding()
	for _, c := range [][3]string{
		{"card", fmt.Sprintf("%x", sha256.Sum256(cards[0].File())), "f0f8f6af22ac0bf87607039a63568d4103f48f95e61081ba46bb7887858af916"},
		{"nonce", fmt.Sprintf("%x", f.Nonce), "2e3a2757703398541a0bbf9ad39c9646a8a63603cc35674e21c6a293c8c6feab"},
		{"founding", fmt.Sprintf("%x", sha256.Sum256(write(f, history))), "07795fe4d3dec878b3331f76c611a727e3dff772826fbba659e62a425bbae605"},
		{"change", fmt.Sprintf("%x", sha256.Sum256(nodefile.Change{Network: f.Network, Approved: f.Approved}.File())), "76dc35a7ae32470fa99bdda11b274743a5255cf73bfa3603979d33323dbd7680"},
	} {
		if c[1] != c[2] {
			t.Errorf("%s: got %s, want %s", c[0], c[1], c[2])
		}
	}
}

func TestNoPartOfACardCanBeChanged(t *testing.T) {
	if got := must(nodefile.ParseCard(cards[0].File())); got != cards[0] {
		t.Fatalf("read %+v", got)
	}
	for name, edit := range map[string]func(*nodefile.Card){
		"name":     func(c *nodefile.Card) { c.Name = "west" },
		"key":      func(c *nodefile.Card) { c.Key = cards[1].Key },
		"peer key": func(c *nodefile.Card) { c.PeerKey = cards[1].PeerKey },
		"address":  func(c *nodefile.Card) { c.Address = cards[1].Address },
		"URL":      func(c *nodefile.Card) { c.URL = "" },
	} {
		c := cards[0]
		edit(&c)
		_, err := nodefile.ParseCard(c.File())
		wantError(t, name, err, "changed after it was signed")
		wantError(t, name, nodefile.CheckCards([]nodefile.Card{c}), "changed after it was signed")
	}
}

func TestACardHoldsNothingThatPeersCannotUse(t *testing.T) {
	try := func(name string, peerKey byte, address, url string) error {
		_, err := nodefile.NewCard(name, signer(1), signer(peerKey).Public(), address, url)
		return err
	}
	for _, address := range []string{"", "a", ":1", "a:0", "a:65536", "a:01", "a:http", "0.0.0.0:1", "[::]:1", "[a]:1", "a,b:1", "id@a:1", "a\x1b:1", "tcp://a:1", "[fe80::1%\x1b]:1"} {
		wantError(t, address, try("a", 2, address, ""), "peer address")
	}
	for _, url := range []string{"a.example", "ftp://a", "http://", "http://me:secret@a", "http://a/?x", "http://a/#x", "http://a/\u202e", "http://0.0.0.0:1", "http://a/" + strings.Repeat("x", 512)} {
		wantError(t, url, try("a", 2, "a:1", url), "URL")
	}
	wantError(t, "name", try("a\nb", 2, "a:1", ""), "name")
	wantError(t, "one key", try("a", 1, "a:1", ""), "not also its peer key")
}

func TestCardsThatClashAreRefused(t *testing.T) {
	for want, second := range map[string]nodefile.Card{
		"north is given twice":          cards[0],
		"north and west have a key":     card("west", 1, 9, "west:1"),
		"north and east have a key":     card("east", 9, 2, "east:1"),
		"two nodes have the name North": card("North", 8, 9, "west:1"),
		"the same peer address":         card("west", 8, 9, cards[0].Address),
	} {
		wantError(t, want, nodefile.CheckCards([]nodefile.Card{cards[0], second}), want)
	}
	wantError(t, "none", nodefile.CheckCards(nil), "1 to 128")
	wantError(t, "too many", nodefile.CheckCards(make([]nodefile.Card, 129)), "1 to 128")
}

func TestAFoundingDoesNotDependOnTheOrderOfItsCards(t *testing.T) {
	other := must(nodefile.Found(genesis.ID(), []nodefile.Card{cards[1], cards[0]}, history, admin, admin))
	if got := must(join(write(other, history))); !reflect.DeepEqual(got, founding()) {
		t.Errorf("read %+v", got)
	}
	_, err := nodefile.Found(genesis.ID(), cards, history, signer(6))
	wantError(t, "a stranger", err, "not one of the network's administrators")
	_, err = nodefile.Found(genesis.ID(), cards, nodefile.Payloads(nil))
	wantError(t, "no history", err, "does not found")
}

func TestTheAdministratorsSignTheCardsToo(t *testing.T) {
	moved := card("north", 1, 2, "elsewhere.example:8761")
	swap := func(f *nodefile.Founding) { f.Cards[slices.Index(f.Cards, cards[0])] = moved }
	other := must(nodefile.Found(genesis.ID(), []nodefile.Card{moved, cards[1]}, history))
	for name, c := range map[string]struct {
		edit func(*nodefile.Founding)
		want string
	}{
		"a card":            {swap, "changed after it was made"},
		"a card and nonce":  {func(f *nodefile.Founding) { swap(f); f.Nonce = other.Nonce }, "changed after it was made"},
		"the state":         {func(f *nodefile.Founding) { f.State[0]++ }, "changed after it was made"},
		"the network":       {func(f *nodefile.Founding) { f.Network[0]++ }, "changed after it was made"},
		"all but approvals": {func(f *nodefile.Founding) { other.Approved.Approvals = f.Approved.Approvals; *f = *other }, "lack the approval"},
		"a seat with no card": {func(f *nodefile.Founding) {
			f.Cards = f.Cards[:1]
			nonce := must(nodefile.Found(f.Network, f.Cards, history)).Nonce
			f.Founding = *chain.NewFounding(f.Network, nonce, f.State, 0, f.Approved.Roster.Validators)
		}, "changed after it was made"},
	} {
		f := founding()
		c.edit(f)
		_, err := join(write(f, history))
		wantError(t, name, err, c.want)
	}
}

// long returns a founding whose history fills more than one block.
func long() (*nodefile.Founding, nodefile.History) {
	n := testnet.New(1, entries.Triptych)
	for range chain.PagePayloads + 1 {
		n.Must(n.Govern(&tp.Epoch{Counter: n.Counter()}))
	}
	var admins []entries.Signer
	for _, key := range n.Config().Council.Admins {
		admins = append(admins, n.Signer(key))
	}
	history := nodefile.Payloads(n.Ledger.Accepted)
	return must(nodefile.Found(n.ID, cards, history, admins...)), history
}

func TestAHistoryIsReadWholeOrRefused(t *testing.T) {
	f, history := long()
	file := write(f, history)
	must(join(file))
	last := bytes.LastIndex(file, []byte("-----BEGIN"))
	if blocks := bytes.Count(file, []byte("BEGIN SPOQ HISTORY")); blocks != 2 {
		t.Fatalf("the history has %d blocks", blocks)
	}
	ending := func(block ...[]byte) []byte {
		return slices.Concat(file[:last], armor.History.Encode(codec.Encode(block)))
	}
	for name, damaged := range map[string][]byte{
		"a block is missing": file[:last], "a block is cut": file[:len(file)-40], "an empty block": ending(), "a long block": ending(nil, nil, nil),
	} {
		_, err := join(damaged)
		wantError(t, name, err, "cut short after payload 128 of 130")
	}
	wantError(t, "another history", f.Write(io.Discard, nodefile.Payloads([][]byte{{1}})), "has 1 payloads")

	defer func(limit uint64) { *nodefile.MaxHistory = limit }(*nodefile.MaxHistory)
	*nodefile.MaxHistory = 1000
	_, err := join(file)
	wantError(t, "reading", err, "at most 1000 bytes")
	_, err = nodefile.Replay(f.Network, history)
	wantError(t, "replaying", err, "at most 1000 bytes")
	wantError(t, "writing", f.Write(io.Discard, history), "at most 1000 bytes")
}

func TestAChangeHoldsAValidRoster(t *testing.T) {
	change := nodefile.Change{Network: genesis.ID(), Approved: founding().Approved}
	if got := must(nodefile.ParseChange(change.File())); !reflect.DeepEqual(*got, change) {
		t.Errorf("read %+v", got)
	}
	change.Approved.Roster.Validators[0].Name = "\x1b[2J"
	_, err := nodefile.ParseChange(change.File())
	wantError(t, "a name", err, "a node's name")
}

// FuzzNodeFiles gives the readers any text, and any data inside good armor. What
// they accept must be written back the same, and be the one thing that was signed.
func FuzzNodeFiles(f *testing.F) {
	good := founding()
	file := write(good, history)
	blocks := armor.NewReader(bytes.NewReader(file))
	f.Add(file, []byte{})
	f.Add(must(blocks.Next(armor.Founding)), must(blocks.Next(armor.History)))
	f.Add(codec.Encode(cards[0]), []byte{})
	f.Add(codec.Encode(nodefile.Change{Network: good.Network, Approved: good.Approved}), []byte{})
	f.Fuzz(func(t *testing.T, data, block []byte) {
		for _, file := range [][]byte{data, slices.Concat(armor.Founding.Encode(data), armor.History.Encode(block))} {
			if got, err := join(file); !fuzztest.Refused(t, err) && !reflect.DeepEqual(got, good) {
				t.Errorf("a founding that nobody signed: %+v", got)
			}
		}
		if c, err := nodefile.ParseCard(armor.Card.Encode(data)); !fuzztest.Refused(t, err) && !slices.Contains(cards, c) {
			t.Errorf("a card that nobody signed: %+v", c)
		}
		file := armor.Validators.Encode(data)
		if c, err := nodefile.ParseChange(file); !fuzztest.Refused(t, err) && !bytes.Equal(c.File(), file) {
			t.Errorf("a change has two encodings: %x", data)
		}
	})
}
