package codec_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/core/codec"
)

func TestTextWithoutASizeHasABodyOfAnyLength(t *testing.T) {
	form := codec.Text{Name: "code", Prefix: "x:"}
	for _, size := range []int{0, 1, 2, 3, 4, 5, 2553} {
		body := bytes.Repeat([]byte{0xa5}, size)
		text := form.Encode(body)
		if got, err := form.Body(strings.ToUpper(text)); err != nil || !bytes.Equal(got, body) {
			t.Errorf("%d bytes: got %d, %v", size, len(got), err)
		}
		// Only the checksum tells that such a text was cut.
		for end := len(form.Prefix); end < len(text); end++ {
			if _, err := form.Body(text[:end]); !errors.Is(err, codec.ErrMistyped) {
				t.Fatalf("%d of %d characters: got %v", end, len(text), err)
			}
		}
	}
	if _, err := form.Body(form.Encode(make([]byte, 2554))); !errors.Is(err, codec.ErrMistyped) {
		t.Errorf("over 4,096 characters: got %v", err)
	}
}
