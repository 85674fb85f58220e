package fuzz

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

// A modelBox is what a store must hold of a box. It has no quota.
type modelBox struct {
	inbox   bool
	last    entries.Hash
	records map[uint64][]byte
}

func (b *modelBox) page(from uint64) []byte {
	page := box.Page{Head: box.Head{Length: uint64(len(b.records)), Last: b.last}}
	for _, number := range slices.Sorted(maps.Keys(b.records)) {
		if number >= from {
			page.Records = append(page.Records, box.Record{Number: number, Sealed: b.records[number]})
		}
	}
	return codec.Encode(page)
}

type modelBoxes map[entries.PublicKey]*modelBox

// apply returns the reply to a call whose signatures are in order.
func (m modelBoxes) apply(c box.Call, record []byte, mayOpen bool) (status int, reply []byte) {
	b, opens := m[c.Box], c.Op == box.OpenJournal || c.Op == box.OpenInbox
	forInbox := c.Op == box.OpenInbox || c.Op == box.Post || c.Op == box.Remove
	switch {
	case c.Op < 1 || c.Op > 6 || c.Number >= 1<<63 || (c.Op == box.Append || c.Op == box.Post) != (len(record) > 0):
		return http.StatusBadRequest, nil
	case b == nil && opens && !mayOpen:
		return http.StatusForbidden, nil
	case b == nil && opens:
		m[c.Box] = &modelBox{inbox: forInbox, records: map[uint64][]byte{}}
	case b != nil && c.Op == box.Read:
		reply = b.page(c.Number)
	case b == nil || b.inbox != forInbox:
		return http.StatusFailedDependency, nil
	case c.Op == box.Append && (c.Number != uint64(len(b.records)) || c.Previous != b.last), c.Op == box.Post && b.records[c.Number] != nil:
		return http.StatusConflict, nil
	case c.Op == box.Append:
		b.records[c.Number], b.last = record, sha256.Sum256(record)
	case c.Op == box.Post:
		b.records[c.Number] = record
	case c.Op == box.Remove:
		delete(b.records, c.Number)
	}
	return http.StatusOK, reply
}

// onlyWeakened reports whether a proof says nothing that the signers of another did not.
func onlyWeakened(sent, made box.Proof) bool {
	if sent.Signature == nil && sent.Listed == nil {
		return sent.Call.Op == box.Post && sent.Occasion == made.Occasion
	}
	if sent.Listed == nil {
		made.Listed = nil
	}
	return bytes.Equal(codec.Encode(sent), codec.Encode(made))
}

// A store answers a series of calls to boxes as a model does, and then holds the
// model's records. The last call is changed after it was signed.
func FuzzBoxRequest(f *testing.F) {
	const (
		listed, wrongKey, wrongHead, otherSize, otherBox = 1, 2, 4, 8, 16
		inputsPerFile                                    = 500
	)
	journal := []byte{1, listed, 0, 4, 0, 0, 4, 0, 1, 4, wrongHead, 2, 4, wrongKey, 2, 3, 0, 1, 4, 0, 2}
	inbox := []byte{2, listed, 0, 5, 0, 9, 5, 0, 9, 2, otherBox, 0, 6, 0, 9, 3, otherSize, 0, 5, 0, 254, 5, 0, 3}
	for _, calls := range [][]byte{journal, inbox, journal[:3]} {
		f.Add(false, calls, []byte{}, []byte{})
		f.Add(true, calls, []byte{4, 0, 96, 0}, []byte{})
		f.Add(true, calls, []byte{}, []byte{4, 0, 0, 0})
	}
	writer, dir, inputs := entries.NewSigner(entries.Key{1}), f.TempDir(), uint64(0)
	var db *storedb.DB
	var servers map[bool]*storeserver.Server
	f.Cleanup(func() {
		if db != nil {
			db.Close()
		}
	})
	f.Fuzz(func(t *testing.T, private bool, calls, proofScript, bodyScript []byte) {
		if inputs%inputsPerFile == 0 {
			if db != nil {
				check(errors.Join(db.Close(), os.RemoveAll(dir)))
			}
			db = must(storedb.Open(dir, storedb.Options{Create: true}))
			config := storeserver.Config{DB: db, Rules: access.Rules{Names: []string{storeName}, Writers: []entries.PublicKey{writer.Public()}}}
			servers = map[bool]*storeserver.Server{true: storeserver.New(config)}
			config.JournalBytes, config.BoxBytes = 1<<20, 1<<40
			servers[false] = storeserver.New(config)
		}
		inputs++
		var keys [2]entries.Signer // of boxes that no other input has
		for i := range keys {
			keys[i] = entries.NewSigner(digest.Sum("test", digest.Number(inputs), []byte{byte(i)}))
		}
		request := func(method, path string, proof, body []byte) recorder {
			r, reply := httptest.NewRequest(method, path, bytes.NewReader(body)), recorder{httptest.NewRecorder()}
			r.Header.Set(storeapi.ProofHeader, storeapi.Header.EncodeToString(proof))
			servers[private].ServeHTTP(reply, r)
			return reply
		}
		model, reply := modelBoxes{}, request(http.MethodGet, storeapi.TermsPath, nil, nil)
		steps := slices.Collect(slices.Chunk(calls[:min(len(calls)/3, 8)*3], 3))
		for i, step := range steps {
			has := func(option byte) bool { return step[1]&option != 0 }
			own, other := &keys[step[1]/otherBox%2], &keys[1-step[1]/otherBox%2]
			call, signers := box.Call{Op: box.Op(step[0] % 8), Box: own.Public(), Number: uint64(step[2])}, box.Keys{Box: own}
			if step[2] >= 254 {
				call.Number += box.MaxNumber - 254
			}
			if b := model[call.Box]; b != nil && !has(wrongHead) {
				call.Previous = b.last
			}
			if has(wrongKey) {
				signers.Box = other
			} else if call.Op == box.Post {
				signers.Box = nil
			}
			if has(listed) {
				signers.Listed = &writer
			}
			var record []byte
			if (call.Op == box.Append || call.Op == box.Post) != has(otherSize) {
				record = append([]byte{byte(i)}, step...)
			}
			challenge := must(storeapi.Header.DecodeString(reply.Header().Get(storeapi.ChallengeHeader)))
			made := box.Prove(access.Occasion{Store: storeName, Challenge: access.Challenge(challenge)}, call, record, signers)
			proof := codec.Encode(made)
			if i == len(steps)-1 {
				proof, record = edit(proof, proofScript), edit(record, bodyScript)
				fuzztest.Bounded(t, fuzztest.InProportion(len(proof)+len(record)), func() { reply = request(http.MethodPost, storeapi.BoxPath, proof, record) })
			} else {
				reply = request(http.MethodPost, storeapi.BoxPath, proof, record)
			}
			sent, err := codec.Decode[box.Proof](proof)
			if err != nil || !onlyWeakened(*sent, made) || has(wrongKey) && sent.Signature != nil || sent.Record != access.NewUpload(record) {
				if storeapi.Refusals[reply.Code] == nil || reply.Body.Len() > 0 {
					t.Fatalf("call %d is false, and gets HTTP %d, %x", i, reply.Code, reply.Body)
				}
			} else if status, body := model.apply(sent.Call, record, !private || sent.Listed != nil); reply.Code != status || !bytes.Equal(reply.Body.Bytes(), body) {
				t.Fatalf("call %d gets HTTP %d, %x; want %d, %x", i, reply.Code, reply.Body, status, body)
			}
		}
		for _, key := range keys {
			page, err := db.Box(t.Context(), box.Call{Op: box.Read, Box: key.Public()}, nil, storedb.Admission{})
			if b := model[key.Public()]; (b == nil) != errors.Is(err, box.ErrMissing) || b != nil && !bytes.Equal(codec.Encode(page), b.page(0)) {
				t.Fatalf("the store holds %+v, %v; want %+v", page, err, b)
			}
		}
	})
}
