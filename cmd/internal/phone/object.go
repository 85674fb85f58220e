package phone

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/physical/halo"
	"github.com/spoqchain/spoq/internal/physical/mailbox"
)

// Tag is the browser's way to the tag that is held to the phone.
type Tag interface {
	// Read returns the tag's UID and present message.
	Read(context.Context) (uid []byte, message []Record, err error)
	Write(context.Context, Record) error
}

// A Relay is a [Tag] that has no NDEF, and passes a HaLo chip's commands through WebAuthn.
type Relay interface {
	Relay(ctx context.Context, command []byte) ([]byte, error)
}

// Record is one of a message, as Web NFC gives it.
type Record struct {
	RecordType, MediaType string
	Data                  []byte
}

// A recording runs a check once, and repeats its result when the ledger is read again.
type recording struct {
	fingerprint.Checker
	done bool
	err  error
}

func (r *recording) Check(ctx context.Context, data []byte, product fingerprint.Product) error {
	if !r.done {
		r.done, r.err = true, r.Checker.Check(ctx, data, product)
	}
	return r.err
}

func (r *recording) inconclusive() bool {
	return r != nil && r.err != nil && !errors.Is(r.err, fingerprint.ErrMismatch)
}

func (r *recording) checkers() []fingerprint.Checker {
	if r == nil {
		return nil
	}
	return []fingerprint.Checker{r}
}

// record returns nil for a type that no phone can check.
func record(tag Tag, kind fingerprint.Type) *recording {
	switch relay, relays := tag.(Relay); {
	case kind == fingerprint.HaLo && relays:
		return &recording{Checker: halo.Chip(relay.Relay)}
	case kind == fingerprint.HaLo:
		return &recording{Checker: halo.Chip(haloPost.through(tag))}
	case kind == fingerprint.Groth16PUF || kind == fingerprint.SchnorrPUF:
		return &recording{Checker: mailbox.Checker{Kind: kind, Ask: pufPost.through(tag)}}
	case kind == fingerprint.TagUID:
		return &recording{Checker: uidChecker{tag}}
	}
	return nil
}

// A post is how one kind of chip takes a question by NDEF, and shows its answer.
type post struct {
	question Record
	answer   func(Record) ([]byte, bool)
}

var (
	pufPost = post{Record{RecordType: "mime", MediaType: mailbox.ChallengeType}, func(r Record) ([]byte, bool) {
		return r.Data, r.MediaType == mailbox.Type
	}}
	haloPost = post{Record{RecordType: "unknown"}, func(r Record) ([]byte, bool) {
		link, err := url.Parse(string(r.Data))
		if err != nil || !link.Query().Has("cmd") || !link.Query().Has("res") {
			return nil, false
		}
		answer, _ := hex.DecodeString(link.Query().Get("res")) // one that is cut short is no signature
		return answer, true
	}}

	// errNoMailbox is no sign of a counterfeit: a PUF tag of an earlier make has none.
	errNoMailbox = errors.New("this tag takes no challenge from a browser")
)

// through asks a tag. It reads first, since a write to any other tag would erase its label.
func (p post) through(tag Tag) func(context.Context, []byte) ([]byte, error) {
	read := func(ctx context.Context) (record, answer []byte, _ error) {
		_, message, err := tag.Read(ctx)
		if err != nil {
			return nil, nil, err
		}
		for _, r := range slices.Backward(message) {
			if answer, ok := p.answer(r); ok {
				return r.Data, answer, nil
			}
		}
		return nil, nil, errNoMailbox
	}
	return func(ctx context.Context, question []byte) ([]byte, error) {
		before, _, err := read(ctx)
		if err != nil {
			return nil, err
		}
		if err := tag.Write(ctx, Record{p.question.RecordType, p.question.MediaType, question}); err != nil {
			return nil, err
		}
		after, answer, err := read(ctx)
		if err == nil && bytes.Equal(before, after) { // an answer to an earlier question shows no copy
			return nil, errors.New("the tag has not taken the challenge; hold it still and try again")
		}
		return answer, err
	}
}

type uidChecker struct{ Tag }

func (uidChecker) Type() fingerprint.Type { return fingerprint.TagUID }

func (uidChecker) ResistsCloning() bool { return false }

func (c uidChecker) Check(ctx context.Context, data []byte, _ fingerprint.Product) error {
	switch uid, _, err := c.Read(ctx); {
	case err != nil:
		return err
	case len(uid) == 0:
		return errors.New("the browser does not give the tag's UID")
	case !bytes.Equal(uid, data):
		return fmt.Errorf("%w: the tag has another UID", fingerprint.ErrMismatch)
	}
	return nil
}
