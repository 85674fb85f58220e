//go:build !js

package vectors

import (
	"bytes"
	"errors"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

type boxCase struct {
	Name    string `json:"name"`
	Result  string `json:"result"`
	Proof   blob   `json:"proof"`
	Record  blob   `json:"record,omitempty"`
	Seed    blob   `json:"seed,omitempty"`
	Subject blob   `json:"subject,omitempty"`
	Page    blob   `json:"page,omitempty"`
}

var boxReasons = reasons{
	"malformed": {storeapi.ErrMalformed.Error()}, "signature": {access.ErrNotWriter.Error()},
	"missing": {box.ErrMissing.Error()}, "taken": {box.ErrTaken.Error()},
}

func boxCases() (cases []boxCase) {
	n := testnet.New(9, entries.Triptych)
	journal, inbox, listed := n.Seed(), n.Seed(), entries.NewSigner(n.Seed())
	public := func(seed entries.Key) entries.PublicKey { return entries.NewSigner(seed).Public() }
	to := func(op box.Op, seed entries.Key, at box.Head) box.Call {
		return box.Call{Op: op, Box: public(seed), Number: at.Length, Previous: at.Last}
	}
	// The signatures follow the formula, and not package box.
	add := func(name, result string, call box.Call, record string, seed *entries.Key, edits ...func(*box.Proof, entries.Hash)) {
		p := box.Proof{Occasion: access.Occasion{Store: "https://store.example", Challenge: access.Challenge(n.Seed())}, Call: call, Record: access.NewUpload([]byte(record))}
		subject := digest.Sum("store-box", []byte(p.Occasion.Store), p.Occasion.Challenge[:], codec.Encode(call), digest.Number(p.Record.Size), p.Record.Hash[:])
		c := boxCase{Name: name, Result: result, Record: blob(record)}
		if seed != nil {
			p.Signature = new(entries.NewSigner(*seed).Sign(subject))
		}
		if seed != nil && result == valid {
			c.Seed, c.Subject = seed[:], subject[:]
		}
		for _, edit := range edits {
			edit(&p, subject)
		}
		c.Proof = codec.Encode(p)
		cases = append(cases, c)
	}
	read := func(name string, seed entries.Key, from uint64, head box.Head, records ...box.Record) {
		add(name, valid, to(box.Read, seed, box.Head{Length: from}), "", &seed)
		cases[len(cases)-1].Page = codec.Encode(box.Page{Head: head, Records: records})
	}
	var start box.Head
	one, at := start.After([]byte("one")), func(number uint64) box.Head { return box.Head{Length: number} }
	add("read before opening", "missing", to(box.Read, journal, start), "", &journal)
	add("open unsigned", "signature", to(box.OpenJournal, journal, start), "", nil)
	add("open with a false listed signature", "signature", to(box.OpenJournal, journal, start), "", &journal, func(p *box.Proof, _ entries.Hash) {
		p.Listed = &access.ListedSignature{Key: listed.Public(), Signature: *p.Signature}
	})
	add("open a journal as a listed writer", valid, to(box.OpenJournal, journal, start), "", &journal, func(p *box.Proof, subject entries.Hash) {
		p.Listed = &access.ListedSignature{Key: listed.Public(), Signature: listed.Sign(subject)}
	})
	read("read an empty journal", journal, 0, start)
	add("append", valid, to(box.Append, journal, start), "one", &journal)
	add("append at the old head", "taken", to(box.Append, journal, start), "two", &journal)
	add("append after another record", "taken", to(box.Append, journal, start.After([]byte("other"))), "two", &journal)
	add("append with another key", "signature", to(box.Append, journal, one), "two", &inbox)
	add("append signed for another store", "signature", to(box.Append, journal, one), "two", &journal, func(p *box.Proof, _ entries.Hash) { p.Occasion.Store += "/b" })
	add("append another record than was signed", "malformed", to(box.Append, journal, one), "two", &journal)
	cases[len(cases)-1].Record = blob("owt")
	add("append nothing", "malformed", to(box.Append, journal, one), "", &journal)
	add("append again", valid, to(box.Append, journal, one), "two", &journal)
	add("open it again", valid, to(box.OpenJournal, journal, start), "", &journal)
	add("post to a journal", "missing", to(box.Post, journal, at(2)), "three", nil)
	add("remove from a journal", "missing", to(box.Remove, journal, at(1)), "", &journal)
	read("read from the second record", journal, 1, one.After([]byte("two")), box.Record{Number: 1, Sealed: []byte("two")})

	add("open an inbox", valid, to(box.OpenInbox, inbox, start), "", &inbox)
	add("post under the highest number", valid, to(box.Post, inbox, at(box.MaxNumber)), "late", nil)
	add("post under 2^63", "malformed", to(box.Post, inbox, at(1<<63)), "later", nil)
	add("post", valid, to(box.Post, inbox, at(7)), "early", nil)
	add("post under a number in use", "taken", to(box.Post, inbox, at(7)), "other", nil)
	add("post with a false signature", "signature", to(box.Post, inbox, at(8)), "other", &journal)
	add("read unsigned", "signature", to(box.Read, inbox, start), "", nil)
	add("read with a record", "malformed", to(box.Read, inbox, start), "other", &inbox)
	add("call 7", "malformed", to(7, inbox, start), "", &inbox)
	late := box.Record{Number: box.MaxNumber, Sealed: []byte("late")}
	read("read an inbox", inbox, 0, at(2), box.Record{Number: 7, Sealed: []byte("early")}, late)
	add("remove", valid, to(box.Remove, inbox, at(7)), "", &inbox)
	add("remove again", valid, to(box.Remove, inbox, at(7)), "", &inbox)
	read("read what is left", inbox, 0, at(1), late)
	return cases
}

func TestBoxes(t *testing.T) {
	db := must(storedb.Open(t.TempDir(), storedb.Options{Create: true}))
	defer db.Close()
	for _, c := range load(t, "boxes", boxCases) {
		var reply []byte
		p, err := codec.Decode[box.Proof](c.Proof)
		switch {
		case err != nil || !p.Call.Fits(p.Record.Size) || p.Record != access.NewUpload(c.Record):
			err = errors.Join(err, storeapi.ErrMalformed)
		case !p.Signed():
			err = access.ErrNotWriter
		default:
			var page *box.Page
			if page, err = db.Box(t.Context(), p.Call, c.Record, storedb.Admission{}); page != nil {
				reply = codec.Encode(page)
			}
		}
		if got := boxReasons.of(err); got != c.Result || !bytes.Equal(reply, c.Page) {
			t.Fatalf("%s: got %q and %x, want %q", c.Name, got, reply, c.Result)
		}
		if c.Seed != nil {
			key := entries.NewSigner(entries.Key(c.Seed))
			if made := box.Prove(p.Occasion, p.Call, c.Record, box.Keys{Box: &key}); *made.Signature != *p.Signature || !p.Call.Box.Verify(entries.Hash(c.Subject), *p.Signature) {
				t.Errorf("%s: the seed signs %x", c.Name, *made.Signature)
			}
		}
	}
}
