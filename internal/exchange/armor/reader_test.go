package armor

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
)

func TestAReaderFindsBlocksWhereverItsReadsEnd(t *testing.T) {
	large := bytes.Repeat(data, 1000)
	blocks := string(Founding.Encode(data)) + string(History.Encode(large)) + string(History.Encode(data))
	utf16, err := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(blocks, "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	files := []string{blocks, utf16, "\ufeff" + strings.ReplaceAll(blocks, "\n", " ") + "Regards"}
	for cut := range len(Founding.line("BEGIN")) + 1 {
		files = append(files, strings.Repeat("x", 64<<10-cut)+blocks)
	}
	for i, file := range files {
		if !Founding.In([]byte(file)) || Card.In([]byte(file)) {
			t.Errorf("file %d is taken for another kind", i)
		}
		r := NewReader(strings.NewReader(file))
		for _, want := range []struct {
			kind Kind
			data []byte
		}{{Founding, data}, {History, large}, {History, data}} {
			if got, err := r.Next(want.kind); err != nil || !bytes.Equal(got, want.data) {
				t.Fatalf("file %d: got %d bytes, %v", i, len(got), err)
			}
		}
		if _, err := r.Next(History); err == nil {
			t.Errorf("file %d has a block after its last", i)
		}
	}
}

// endless is a file of one letter.
type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, bytes.Repeat([]byte{'A'}, len(p))), nil }

func TestAReaderRefusesByCauseAndReadsNoFurtherThanItsLimit(t *testing.T) {
	text := strings.NewReader
	begun, _, _ := strings.Cut(file, "-----END")
	for name, c := range map[string]struct {
		file io.Reader
		want string
	}{
		"no block":       {endless{}, "one starts with"},
		"no end":         {io.MultiReader(text(begun), endless{}), "cut short"},
		"cut short":      {text(begun), "cut short"},
		"a late block":   {text(strings.Repeat("x", Request.MaxFile+1) + file), "one starts with"},
		"damaged":        {text(strings.Replace(file, "/", "?", 1)), "damaged"},
		"another kind":   {bytes.NewReader(Card.Encode(data)), "this is a node card"},
		"a failing disk": {io.MultiReader(text(begun), iotest.ErrReader(errors.New("bad sector"))), "bad sector"},
	} {
		if _, err := NewReader(c.file).Next(Request); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an error with %q", name, err, c.want)
		}
	}
}
