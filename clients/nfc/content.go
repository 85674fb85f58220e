package nfc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
)

const entryMediaType = "application/vnd.spoq.entry"

// ErrNoLabel means that a tag was read and holds no usable label.
var ErrNoLabel = errors.New("the tag holds no label")

// Content is what a tag's NDEF message holds. Anyone near the tag can read it,
// as anyone who sees a printed label can.
type Content struct {
	Label entries.Label
	// Page, if set, is the URL of a buyer's page. [Write] then makes the label its
	// fragment, so that a phone opens it. [Read] leaves it empty.
	Page string
	// Entries are copies of sealed entries, so that a verifier can do without
	// the producer's store. Like any store, a tag is not trusted.
	Entries []access.Sealed
}

// Get implements [access.Getter].
func (c Content) Get(_ context.Context, request access.Request) (access.Sealed, error) {
	for _, sealed := range c.Entries {
		if sealed.Locator() == request.Locator {
			return sealed, nil
		}
	}
	return nil, access.ErrDenied
}

// memory is where a tag keeps its NDEF message.
type memory interface {
	// load reads from the tag, even what store has just written.
	load(ctx context.Context) ([]byte, error)
	// capacity is the length of the longest message, and 0 on a locked tag.
	capacity() int
	// store leaves the old message, none or the new one if it is interrupted.
	store(ctx context.Context, message []byte) error
}

var (
	errNotNDEF = errors.New("it is not formatted as an NFC Forum tag of type 2 or 4")
	errLocked  = errors.New("the tag is locked against writing; use another")
	errNotKept = errors.New("the tag did not keep what was written to it; try again, and then use another tag")
)

// openMemory tries type 2 first, because its commands go no further than the
// reader if the tag is of another type.
func openMemory(ctx context.Context, tag Tag) (memory, error) {
	two := &type2{tag: tag, end: dataStart}
	asType2 := two.fill(ctx, dataStart)
	if asType2 == nil && two.formatted() {
		return two, two.open(ctx)
	}
	if _, refused := errors.AsType[status](asType2); asType2 != nil && !refused {
		return nil, asType2
	}
	four, err := openType4(ctx, tag)
	switch {
	case asType2 == nil && errors.Is(err, statusReaderFailed):
		return nil, errNotNDEF // it has pages, and they were read
	case asType2 == nil || !errors.Is(err, errNotNDEF):
		return four, err
	}
	// The pages were refused, either for the tag's type or because it was out of
	// the field just then, so ask again.
	again := two.fill(ctx, dataStart)
	refusal, refused := errors.AsType[status](again)
	switch {
	case again == nil && two.formatted():
		return two, two.open(ctx)
	case again != nil && !refused:
		return nil, again
	case refusal.Is(errGone) && !errors.Is(err, statusNotFound):
		// Only "not found" is surely the tag's own word, and shows that it was there.
		return nil, again
	}
	return nil, errNotNDEF
}

// Read returns the first label in a URI or text record of the tag, and the
// tag's sealed entries. If there is no label the error wraps [ErrNoLabel].
func Read(ctx context.Context, tag Tag) (Content, error) {
	m, err := openMemory(ctx, tag)
	if errors.Is(err, errNotNDEF) {
		return Content{}, fmt.Errorf("%w: %w", ErrNoLabel, err)
	} else if err != nil {
		return Content{}, err
	}
	message, err := m.load(ctx)
	if err != nil {
		return Content{}, err
	}
	records, err := parseNDEF(message)
	if err != nil {
		return Content{}, fmt.Errorf("%w: %w", ErrNoLabel, err)
	}
	var c Content
	missing := ErrNoLabel
	for _, r := range records {
		if r.Format == ndefMedia && r.Type == entryMediaType {
			c.Entries = append(c.Entries, r.Payload)
		} else if missing != nil {
			if c.Label, err = entries.ParseLabel(r.Text()); err == nil {
				missing = nil
			} else if errors.Is(err, entries.ErrMistyped) {
				missing = fmt.Errorf("%w: %w", ErrNoLabel, err)
			}
		}
	}
	if missing != nil {
		return Content{}, missing
	}
	return c, nil
}

// Write replaces the tag's NDEF message. If the content does not fit, the tag
// stays as it was. Write succeeds only once it has read the message back.
func Write(ctx context.Context, tag Tag, c Content) error {
	uri := c.Label.URI()
	if c.Page != "" {
		uri = c.Page + "#" + uri
	}
	records := []ndefRecord{uriRecord(uri)}
	for _, sealed := range c.Entries {
		records = append(records, ndefRecord{Format: ndefMedia, Type: entryMediaType, Payload: sealed})
	}
	message := encodeNDEF(records...)
	m, err := openMemory(ctx, tag)
	switch {
	case err != nil:
		return fmt.Errorf("cannot write to the tag: %w", err)
	case m.capacity() <= 0:
		return errLocked
	case len(message) > m.capacity():
		return fmt.Errorf("the content has %d bytes and the tag holds %d; use a larger tag", len(message), m.capacity())
	}
	switch err := m.store(ctx, message); {
	case errors.Is(err, statusLocked):
		return errLocked
	case errors.Is(err, statusNoRoom):
		return fmt.Errorf("the content has %d bytes, which the tag has no room for; use a larger tag", len(message))
	case err != nil:
		return err
	}
	kept, err := m.load(ctx)
	if all, _ := parseNDEF(kept); slices.ContainsFunc(all, ndefRecord.isMailbox) {
		kept = encodeNDEF(slices.DeleteFunc(all, ndefRecord.isMailbox)...)
	}
	switch {
	case err != nil && !errors.Is(err, errLayout):
		return fmt.Errorf("checking what was written: %w", err)
	case !bytes.Equal(kept, message):
		return errNotKept
	}
	return nil
}
