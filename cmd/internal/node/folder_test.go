package node

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodefile"
)

func named(name string) Settings {
	s := DefaultSettings()
	s.Name = name
	return s
}

func TestInitNeverReplacesAKey(t *testing.T) {
	f := folder(filepath.Join(t.TempDir(), "node"))
	card := must(Init(string(f), named("a")))
	for _, name := range []string{validatorKeyFile, peerKeyFile} {
		if mode := must(os.Stat(f.path(name))).Mode(); mode != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("%s has the mode %v", name, mode)
		}
	}
	if _, err := Init(string(f), named("b")); err == nil || must(nodefile.ParseCard(must(os.ReadFile(f.path(CardFile))))) != card {
		t.Errorf("a second init gives %v, or changes the card", err)
	}
	check(os.Remove(f.path(settingsFile))) // as if it had been killed
	if again := must(Init(string(f), named("a"))); again != card {
		t.Error("the keys were replaced")
	}
}

func TestInitWritesNothingForBadSettings(t *testing.T) {
	for want, edit := range map[string]func(*Settings){
		"name":         func(s *Settings) { s.Name = "two words" },
		"peer address": func(s *Settings) { s.PeerAddress = "0.0.0.0:1" },
		"URL":          func(s *Settings) { s.URL = "example.com" },
		"listen":       func(s *Settings) { s.Listen = "8760" },
		"certificate":  func(s *Settings) { s.TLSCert, s.TLSKey = "missing", "missing" },
	} {
		s, dir := named("a"), filepath.Join(t.TempDir(), "node")
		edit(&s)
		_, err := Init(dir, s)
		if _, input := errors.AsType[InputError](err); !input || !strings.Contains(err.Error(), want) || exists(dir) {
			t.Errorf("a bad %s gives %v", want, err)
		}
	}
}

func TestJoinTakesOnlyAnApprovedFoundingAndOnlyOne(t *testing.T) {
	n, a, b, c := newNetwork(), newMember(t, "a"), newMember(t, "b"), newMember(t, "c")
	f, cards := folder(a.dir), []nodefile.Card{a.Card, b.Card}
	_, good := n.founding(cards, n.admins()...)
	_, unapproved := n.founding(cards, n.admins()[0])
	_, other := n.founding(cards[:1], n.admins()...)
	join := func(file []byte, with Joining) error {
		_, err := Join(a.dir, bytes.NewReader(file), with)
		return err
	}
	before := must(os.ReadDir(a.dir))
	for want, err := range map[string]error{
		"approval":          join(unapproved, Joining{}),
		"cut short":         join(good[:len(good)-100], Joining{}),
		"none of the node":  join(good, Joining{Dial: map[string]string{"c": "127.0.0.1:1"}}),
		"with `spoq node j": Run(t.Context(), a.dir, quiet, nil),
		"with `spoq node i": Run(t.Context(), t.TempDir(), quiet, nil),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, and not of %q", err, want)
		}
	}
	if len(must(os.ReadDir(a.dir))) > len(before)+1 || len(must(f.settings()).Peers) > 0 {
		t.Fatal("a refused founding has left more than the lock")
	}
	check(join(good, Joining{}))
	check(join(good, Joining{Peers: []nodefile.Card{a.Card, b.Card, c.Card}}))
	if err := join(other, Joining{}); err == nil || !strings.Contains(err.Error(), "another chain") {
		t.Errorf("another founding gives %v", err)
	}
	if got, want := must(f.settings()).Peers, []Peer{{"b", b.PeerKey, b.Address}, {"c", c.PeerKey, c.Address}}; !reflect.DeepEqual(got, want) {
		t.Errorf("the peers are %v", got)
	}
}

func TestSettingsAreReadStrictly(t *testing.T) {
	want := named("a")
	file := must(want.file())
	for name, variant := range map[string][]byte{
		"as written": file,
		"shortest":   []byte(`{"name": "a"}`),
		"Notepad":    append([]byte("\ufeff"), bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n"))...),
		"UTF-16":     must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(file)),
	} {
		if got, err := parseSettings(variant); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
	for file, want := range map[string]string{
		`{"lisen": ":1"}`:                  "lisen",
		`{"listen": ":1", "Listen": ":2"}`: "twice",
		"{\n\"name\": \"a\",\n}":           "line 3",
		`{} {}`:                            "line 1",
		`{"version": 0}`:                   "version",
		`{"version": 2, "new": 1}`:         codec.ErrNewer.Error(),
		`{"listen": ":65536"}`:             "listen",
		`{"peer_listen": "host"}`:          "peer_listen",
		`{"tls_key": "key.pem"}`:           "together",
		`{"tls_cert": "c", "tls_key": "k", "url": "http://a"}`: "https://",
		`{"listen": "127.0.0.1:8761"}`:                         "a port each",
		`{"read_rate": -1}`:                                    "rate",
		`{"heartbeat": 25}`:                                    "heartbeat",
		`{"heartbeat": "5m"}`:                                  "heartbeat",
		`{"vote_timeout": "0s"}`:                               "vote_timeout",
		`{"peers": [{"name": "b"}]}`:                           "peer number 1",
		`{"dial": {"b": ":1"}}`:                                "dial",
		strings.Repeat(" ", maxSettings+1):                     "bytes",
	} {
		if _, err := parseSettings([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gives %v", file, err)
		}
	}
}

// FuzzSettings checks that settings which are accepted survive being written again.
func FuzzSettings(f *testing.F) {
	s := named("a")
	s.Peers, s.Dial = []Peer{{"b", public(newKey()), "b.example:1"}}, map[string]string{"b": "127.0.0.1:1"}
	f.Add(must(s.file()))
	f.Fuzz(func(t *testing.T, file []byte) {
		s, err := parseSettings(file)
		if err != nil || len(file) > maxSettings/16 {
			return
		}
		written := must(s.file())
		if again, err := parseSettings(written); err != nil || !bytes.Equal(must(again.file()), written) {
			t.Fatalf("%s reads as %+v, %v", written, again, err)
		}
	})
}
