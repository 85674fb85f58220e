package nfc

import (
	"reflect"
	"testing"
)

func TestNDEFEncodeURI(t *testing.T) {
	if got, want := string(encodeNDEF(uriRecord("spoq:a"))), "\xd1\x01\x07U\x00spoq:a"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNDEFText(t *testing.T) {
	for message, want := range map[string]string{
		"\xd1\x01\x08U\x01nfc.com":                     "http://www.nfc.com",
		"\xc1\x01\x00\x00\x00\x02U\x04a":               "https://a",
		"\xd9\x01\x02\x02Uid\x00a":                     "a",
		"\xb1\x01\x02U\x00a\x36\x00\x01b\x56\x00\x01c": "abc",
		"\xd1\x01\x05T\x02enhi":                        "hi",
		"\xd1\x01\x07T\x82en\x00h\x00i":                "hi",
		"\xd1\x01\x09T\x82en\xff\xfeh\x00i\x00":        "hi",
		"\xd1\x01\x09T\x82en\xfe\xff\x00h\x00i":        "hi",
		"\xd1\x01\x02T\x3fe":                           "",
		"\xd1\x01\x02U\x051":                           "",
		"\xd1\x01\x00U":                                "",
		"\xd2\x01\x02U\x00a":                           "",
	} {
		if records, err := parseNDEF([]byte(message)); err != nil || len(records) != 1 || records[0].Text() != want {
			t.Errorf("%q: got %q, %v; want %q", message, records, err, want)
		}
	}
}

func TestNDEFDamagedMessages(t *testing.T) {
	for name, message := range map[string]string{
		"cut header":        "\xd1",
		"cut payload":       "\xd1\x01\x05Ua",
		"4 GiB payload":     "\xc1\x01\xff\xff\xff\xffU",
		"no beginning":      "\x51\x01\x00U",
		"no end":            "\x91\x01\x00U",
		"after the end":     "\xd1\x01\x00U\x51\x01\x00U",
		"chunk of nothing":  "\xd6\x00\x00",
		"unfinished chunks": "\xf1\x01\x00U",
	} {
		if _, err := parseNDEF([]byte(message)); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

// The records of a message come back from their own encoding.
func FuzzNDEFMessage(f *testing.F) {
	f.Add(encodeNDEF(uriRecord("spoq:a"), ndefRecord{ndefMedia, "a/b", make([]byte, 300)}))
	f.Fuzz(func(t *testing.T, message []byte) {
		records, err := parseNDEF(message)
		if err != nil {
			return
		}
		for _, r := range records {
			r.Text()
		}
		if again, err := parseNDEF(encodeNDEF(records...)); err != nil || !reflect.DeepEqual(again, records) {
			t.Errorf("%q became %q: %v", records, again, err)
		}
	})
}
