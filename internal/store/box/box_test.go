package box_test

import (
	"bytes"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
)

var (
	owner, writer = entries.NewSigner(entries.Key{1}), entries.NewSigner(entries.Key{2})
	occasion      = access.Occasion{Store: "https://store.test", Challenge: access.Challenge{3}}
)

func TestOnlyAppendAndPostCarryARecord(t *testing.T) {
	for op, sizes := range map[box.Op][2]bool{
		0: {}, box.OpenJournal: {true, false}, box.OpenInbox: {true, false}, box.Read: {true, false},
		box.Append: {false, true}, box.Post: {false, true}, box.Remove: {true, false}, 7: {},
	} {
		for size, want := range map[uint64]bool{0: sizes[0], 1: sizes[1], box.MaxRecord: sizes[1], box.MaxRecord + 1: false} {
			if got := (box.Call{Op: op, Number: box.MaxNumber}).Fits(size); got != want {
				t.Errorf("call %d with %d bytes fits: %v", op, size, got)
			}
			if (box.Call{Op: op, Number: box.MaxNumber + 1}).Fits(size) {
				t.Errorf("call %d fits with the number 2^63", op)
			}
		}
	}
}

func TestOnlyAPostNeedsNoKey(t *testing.T) {
	for op := box.OpenJournal; op <= box.Remove; op++ {
		for key, want := range map[*entries.Signer]bool{&owner: true, &writer: false, nil: op == box.Post} {
			proof := box.Prove(occasion, box.Call{Op: op, Box: owner.Public()}, nil, box.Keys{Box: key, Listed: &writer})
			if got := proof.Signed(); got != want {
				t.Errorf("call %d counts as signed: %v, want %v", op, got, want)
			}
		}
	}
}

func TestSignaturesCoverTheWholeCall(t *testing.T) {
	for name, alter := range map[string]func(*box.Proof){
		"store":      func(p *box.Proof) { p.Occasion.Store += "/other" },
		"challenge":  func(p *box.Proof) { p.Occasion.Challenge[0]++ },
		"op":         func(p *box.Proof) { p.Call.Op++ },
		"box":        func(p *box.Proof) { p.Call.Box = writer.Public() },
		"number":     func(p *box.Proof) { p.Call.Number++ },
		"previous":   func(p *box.Proof) { p.Call.Previous[0]++ },
		"size":       func(p *box.Proof) { p.Record.Size++ },
		"record":     func(p *box.Proof) { p.Record.Hash[0]++ },
		"listed key": func(p *box.Proof) { p.Listed = &access.ListedSignature{Key: writer.Public(), Signature: *p.Signature} },
	} {
		proof := box.Prove(occasion, box.Call{Op: box.OpenJournal, Box: owner.Public()}, nil, box.Keys{Box: &owner})
		if alter(&proof); proof.Signed() {
			t.Errorf("a proof passes with another %s", name)
		}
	}
}

func TestListedKeyIsShownOnlyToOpen(t *testing.T) {
	for op := box.OpenJournal; op <= box.Remove; op++ {
		proof := box.Prove(occasion, box.Call{Op: op}, nil, box.Keys{Box: &owner, Listed: &writer})
		if shown := proof.Listed != nil; shown != (op == box.OpenJournal || op == box.OpenInbox) {
			t.Errorf("call %d shows the listed key: %v", op, shown)
		}
	}
}

func TestPaddingShowsOnlyAPowerOfTwo(t *testing.T) {
	const overhead = 28
	for size, want := range map[int]int{0: 4096, 1: 4096, 4067: 4096, 4068: 8192, 8163: 8192, 8164: 16384, 1 << 20: 2 << 20} {
		for _, fill := range []byte{0, 0x80, 0xff} {
			plain := bytes.Repeat([]byte{fill}, size)
			padded := box.Pad(plain, overhead)
			if got, ok := box.Unpad(padded); len(padded)+overhead != want || !ok || !bytes.Equal(got, plain) {
				t.Errorf("%d bytes of %#x become %d, and then %d", size, fill, len(padded)+overhead, len(got))
			}
		}
	}
	for _, padded := range []string{"", "\x00\x00", "text", "text\x00", "\x80\x01\x00"} {
		if plain, ok := box.Unpad([]byte(padded)); ok || plain != nil {
			t.Errorf("%q is taken for %q with padding", padded, plain)
		}
	}
}
