package builder

import (
	"bytes"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/cmd/internal/phone"
	"github.com/spoqchain/spoq/cmd/internal/site"
	"github.com/spoqchain/spoq/entries"
)

func someSite() phone.Site {
	return phone.Site{Network: entries.NetworkID{1}, Nodes: []string{"https://Node.example/api", "http://127.0.0.1:8760"}, Stores: []string{"https://node.example/store"}}
}

func TestASiteThatCouldNotWorkIsRefused(t *testing.T) {
	for want, edit := range map[string]func(*phone.Site){
		"all zeros":       func(s *phone.Site) { s.Network = entries.NetworkID{} },
		"give 1 to":       func(s *phone.Site) { s.Nodes = nil },
		"stores":          func(s *phone.Site) { s.Stores = nil },
		"store 1":         func(s *phone.Site) { s.Stores[0] = "/var/store" },
		"checkpoint":      func(s *phone.Site) { s.Checkpoint = "12" },
		"would publish":   func(s *phone.Site) { s.Nodes[0] = "https://me:hunter2@node.example" },
		"only https":      func(s *phone.Site) { s.Stores[0] = "http://store.example" },
		"an IPv4 address": func(s *phone.Site) { s.Nodes[0] = "https://[::1]:8760" },
		"name in ASCII":   func(s *phone.Site) { s.Nodes[0] = `https://a;script-src"` },
	} {
		s := someSite()
		edit(&s)
		if err := Check(s); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestThePolicyNamesTheSitesHostsAndTheWorkerEveryChange(t *testing.T) {
	files := must(Assemble(someSite(), site.Files{"spoq.wasm": {1}}))
	if !bytes.Contains(files["index.html"], []byte("connect-src 'self' http://127.0.0.1:8760 https://node.example;")) || !bytes.Contains(files["site.js"], []byte(`"de": "Deutsch"`)) {
		t.Errorf("the page is\n%s\n%s", files["index.html"][:900], files["site.js"])
	}
	for name, content := range files {
		if bytes.Contains(content, []byte("{{")) {
			t.Errorf("%s is not filled in", name)
		}
	}
	if bytes.Equal(files["sw.js"], must(Assemble(someSite(), site.Files{"spoq.wasm": {2}}))["sw.js"]) {
		t.Error("a browser would not notice a new program")
	}
	if _, err := Assemble(someSite(), site.Files{"lang/fr.json": []byte("{}")}); err == nil {
		t.Error("a language needs no name")
	}
}

func TestCompilingNeedsACloneAndNoExperiment(t *testing.T) {
	if _, err := Compile(t.Context(), t.TempDir()); err == nil || !strings.Contains(err.Error(), "in a clone") {
		t.Errorf("outside a clone: %v", err)
	}
	t.Setenv("GOWASM", "satconv")
	if _, err := Compile(t.Context(), ""); err == nil || !strings.Contains(err.Error(), "unset it") {
		t.Errorf("with a setting: %v", err)
	}
}
