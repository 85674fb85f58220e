package armor

import (
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A Reader reads a file of many blocks, and holds one at a time. It is as
// lenient as [Kind.Decode].
type Reader struct {
	source io.Reader
	unread []byte
}

// NewReader returns a Reader at the start of a file.
func NewReader(file io.Reader) *Reader {
	return &Reader{source: transform.NewReader(file, unicode.BOMOverride(transform.Nop))}
}

// Next returns the data of the next block of a kind. The block and the text
// before it may each have k.MaxFile bytes.
func (r *Reader) Next(k Kind) ([]byte, error) {
	before, found, err := r.through(k.line("BEGIN"), k.MaxFile)
	if err != nil {
		return nil, err
	} else if !found {
		return nil, k.missingFrom(before)
	}
	body, found, err := r.through(k.line("END"), k.MaxFile)
	if err != nil {
		return nil, err
	} else if !found {
		return nil, k.damaged()
	}
	return k.decodeBody(body)
}

// through consumes a mark that begins within limit bytes, and returns the text
// before it. Where there is none, it returns the text that it searched.
func (r *Reader) through(mark []byte, limit int) (text []byte, found bool, err error) {
	const step = 64 << 10
	for searched, ended := 0, false; ; {
		if i := bytes.Index(r.unread[searched:], mark); i >= 0 && searched+i <= limit {
			text, r.unread = r.unread[:searched+i], r.unread[searched+i+len(mark):]
			return text, true, nil
		}
		if ended || len(r.unread) >= limit+len(mark) {
			return r.unread, false, nil
		}
		searched = max(0, len(r.unread)-len(mark))
		more := bytes.NewBuffer(r.unread)
		_, err := io.CopyN(more, r.source, step)
		if ended = errors.Is(err, io.EOF); err != nil && !ended {
			return nil, false, err
		}
		r.unread = more.Bytes()
	}
}
