package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const encodingRemedy = `save it as "CSV UTF-8", or name its encoding with --encoding`

var errArchive = errors.New("the file is an archive, as a workbook is")

// charset is a file's encoding and the length of its byte-order mark.
type charset struct {
	name string
	enc  encoding.Encoding // nil for UTF-8, which needs no decoding
	skip int
}

var (
	plainUTF8 = charset{name: "UTF-8"}
	utf16LE   = charset{name: "UTF-16LE", enc: utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)}
	utf16BE   = charset{name: "UTF-16BE", enc: utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)}
	western   = charset{name: "Windows-1252", enc: charmap.Windows1252}
)

// marks lists the byte-order marks, each before any that is a prefix of it.
var marks = []struct {
	mark string
	charset
}{
	{"\xef\xbb\xbf", plainUTF8},
	{"\xff\xfe\x00\x00", charset{name: "UTF-32LE", enc: utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)}},
	{"\x00\x00\xfe\xff", charset{name: "UTF-32BE", enc: utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)}},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
}

// open returns the file's text from its start, as UTF-8.
func (c charset) open(r io.ReadSeeker) (*bufio.Reader, error) {
	if _, err := r.Seek(int64(c.skip), io.SeekStart); err != nil {
		return nil, fmt.Errorf("the list is read more than once, so it must be a file: %w", err)
	}
	if c.enc == nil {
		return bufio.NewReaderSize(r, 64<<10), nil
	}
	return bufio.NewReaderSize(c.enc.NewDecoder().Reader(r), 64<<10), nil
}

// detectCharset believes a byte-order mark first, then the options, then the
// bytes themselves. Of a checked text, only what has a checksum will be used.
func detectCharset(r io.ReadSeeker, opts Options, checked bool) (charset, error) {
	named, err := lookupCharset(opts.Encoding)
	if err != nil {
		return charset{}, err
	}
	in, err := plainUTF8.open(r)
	if err != nil {
		return charset{}, err
	}
	head, err := in.Peek(1024)
	if err != nil && !errors.Is(err, io.EOF) {
		return charset{}, err
	}
	if bytes.HasPrefix(head, []byte("PK\x03\x04")) {
		return charset{}, errArchive
	}
	if bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0")) {
		return charset{}, errors.New(`the file is an .xls workbook, or one with a password; save it as .xlsx without one, or the sheet as "CSV UTF-8"`)
	}
	if bytes.HasPrefix(head, []byte("\x89PNG")) || bytes.HasPrefix(head, []byte("\xff\xd8\xff")) || bytes.HasPrefix(head, []byte("RIFF")) && bytes.Contains(head, []byte("WEBPVP8")) {
		return charset{}, errors.New("the file is a picture and no list; a photo of a label goes to `spoq verify` without --file")
	}
	for _, m := range marks {
		if bytes.HasPrefix(head, []byte(m.mark)) {
			m.skip = len(m.mark)
			return m.charset, nil
		}
	}
	if opts.Encoding != "" {
		return named, nil
	}
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(head)/8 && zeros[1] > 4*zeros[0]:
		return utf16LE, nil
	case zeros[0] > len(head)/8 && zeros[0] > 4*zeros[1]:
		return utf16BE, nil
	}
	return utf8OrWestern(in, opts, checked)
}

func lookupCharset(name string) (charset, error) {
	if name == "" {
		return plainUTF8, nil
	}
	enc, err := htmlindex.Get(name)
	if err != nil {
		enc, _ = ianaindex.IANA.Encoding(name)
	}
	switch enc {
	case nil, encoding.Replacement:
		return charset{}, fmt.Errorf("unknown encoding %q; names look like utf-8, windows-1250, macintosh or shift_jis", name)
	case utf16.UTF8:
		return plainUTF8, nil
	}
	return charset{name: name, enc: enc}, nil
}

// utf8OrWestern reads the whole file. One that is not UTF-8 passes as
// Windows-1252, with a warning, only if every word of it is plausible so:
// what is published cannot be corrected. A checked text passes in any case.
func utf8OrWestern(in io.Reader, opts Options, checked bool) (charset, error) {
	words := bufio.NewScanner(in)
	words.Buffer(nil, 2*maxRow)
	words.Split(foreignWords)
	var legacy, modern, odd string
	for words.Scan() {
		if utf8.Valid(words.Bytes()) {
			if modern == "" {
				modern = words.Text()
			}
			continue
		}
		word, _ := charmap.Windows1252.NewDecoder().String(words.Text())
		if legacy == "" {
			legacy = word
		}
		if !looksWestern(word) {
			odd = word
			break
		}
	}
	switch err := words.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return charset{}, errors.New("the file is not a text list; " + encodingRemedy)
	case err != nil:
		return charset{}, err
	case legacy == "":
		return plainUTF8, nil
	case checked:
		return western, nil
	case odd != "":
		return charset{}, fmt.Errorf("the file is not UTF-8, and %s does not look like Windows-1252; %s", quote(odd), encodingRemedy)
	case modern != "":
		return charset{}, fmt.Errorf("the file mixes UTF-8, as in %s, with another encoding, as in %s; %s", quote(modern), quote(legacy), encodingRemedy)
	}
	opts.warn("the file is not UTF-8 and was read as Windows-1252; if %s is misspelled, %s", quote(legacy), encodingRemedy)
	return western, nil
}

// foreignWords is a [bufio.SplitFunc] for the words that are not plain ASCII.
func foreignWords(data []byte, atEOF bool) (int, []byte, error) {
	start, foreign := 0, false
	for i, b := range data {
		switch {
		case b >= utf8.RuneSelf:
			foreign = true
		case 'a' <= b|0x20 && b|0x20 <= 'z':
		case foreign:
			return i, data[start:i], nil
		default:
			start = i + 1
		}
	}
	if atEOF && foreign {
		return len(data), data[start:], nil
	}
	return start, nil, nil
}

// looksWestern reports whether a word lacks the marks that other code pages
// leave when read as Windows-1252: unassigned bytes, long runs of accented
// letters, a sign inside the word, and an accented capital after a small letter.
func looksWestern(word string) bool {
	runes := []rune(word)
	run := 0
	for i, r := range runes {
		if r < utf8.RuneSelf {
			run = 0
			continue
		}
		if unicode.IsLetter(r) {
			run++
		}
		afterSmall := i > 0 && unicode.IsLower(runes[i-1])
		beforeSmall := i+1 < len(runes) && unicode.IsLower(runes[i+1])
		sign := !unicode.IsLetter(r) && !strings.ContainsRune("\u00a0\u00ad’‘´–—…·•×°®™", r)
		if r == utf8.RuneError || unicode.IsControl(r) || run > 3 ||
			afterSmall && unicode.IsUpper(r) || sign && i > 0 && beforeSmall {
			return false
		}
	}
	return true
}
