package ledger_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

// Opening a node's URL makes no request.
const url = "http://127.0.0.1:8008"

var relayKey = strings.Repeat("5e", 32)

func write(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "relay.priv")
	wallettest.Check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestAFoldersLedgerIsMadeOnlyOnRequest(t *testing.T) {
	// A folder that exists may be named like a node.
	parent := filepath.Join(t.TempDir(), "backup:2024")
	if err := os.Mkdir(parent, 0o700); err != nil {
		parent = t.TempDir()
	}
	at := ledger.Location{Ledger: []string{filepath.Join(parent, "new", "ledger")}}
	if l, err := ledger.Open(at, false); l != nil || !errors.Is(err, os.ErrNotExist) {
		t.Fatalf("got %v and %v", l, err)
	}
	for _, create := range []bool{true, false} {
		wallettest.Check(wallettest.Must(ledger.Open(at, create)).Close())
	}
}

func TestURLsAreSawtoothNodes(t *testing.T) {
	for _, key := range []string{"", write(t, relayKey+"\n")} {
		l := wallettest.Must(ledger.Open(ledger.Location{Ledger: []string{url, url + "/second"}, RelayKey: key}, true))
		if _, ok := l.(*sawtooth.Ledger); !ok {
			t.Errorf("got a %T", l)
		}
		wallettest.Check(l.Close())
	}
}

func TestAMistakenLocationIsRefusedWithoutQuotingSecrets(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, c := range map[string]struct{ ledgers, relayKey, want string }{
		"a node without a scheme":  {"localhost:8008", "", "write it as http://localhost:8008"},
		"with a password and path": {"me:hunter2@[::1]:8008/api/v1", "", "write it as http://[::1]:8008"},
		"two folders":              {"one two", "", "name no folder beside another"},
		"a node and a folder":      {url + " one", "", "name no folder beside another"},
		"a folder and a relay key": {"one", write(t, relayKey), "no use for a relay key"},
		"another scheme":           {"ftp://me:hunter2@127.0.0.1", "", "is not of the form"},
		"a key for its file":       {url, relayKey, "the relay key's file cannot be read"},
		"a folder for its file":    {url, ".", "the relay key's file cannot be read"},
		"a file that is no key":    {url, write(t, "hunter2"), "relay.priv: not a Sawtooth private key"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := ledger.Open(ledger.Location{Ledger: strings.Fields(c.ledgers), RelayKey: c.relayKey}, true)
			wallettest.WantError(t, err, c.want)
			if !errors.Is(err, badinput.Err) || strings.Contains(err.Error(), "hunter2") || strings.Contains(err.Error(), relayKey) {
				t.Errorf("got %#v", err)
			}
			if made := wallettest.Must(os.ReadDir(".")); len(made) != 0 {
				t.Errorf("%v was made", made)
			}
		})
	}
}
