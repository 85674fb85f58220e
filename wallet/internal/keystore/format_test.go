package keystore_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

// One master key in its released forms: bare, and under "café" at a low cost.
const (
	bareMaster   = "820182f658200100000000000000000000000000000000000000000000000000000000000000"
	sealedMaster = "82018284500200000000000000000000000000000001184001583ce46fe3246d0a483fcbe0ef9d0f1832dab95caefd0712abc44fa3f6a14e5924e8a1c430e734cb9d1b8bf005f3343dd9a6da039891f385fbf2e3613f3d"
)

// released returns a closed wallet as released builds write it, with the owner
// key, and with the root's serial T1 at position 7.
func released(t *testing.T, master string) wallettest.Folder {
	k, folder := wallettest.NewKeys(t)
	check(k.Close())
	folder.Exec(`DROP TABLE master; DROP TABLE records; DROP TABLE serials;
		PRAGMA application_id = 0x73707157; PRAGMA user_version = 1;
		CREATE TABLE master (only INTEGER PRIMARY KEY CHECK (only = 1), value BLOB NOT NULL);
		CREATE TABLE records (kind TEXT NOT NULL, id BLOB NOT NULL, value BLOB NOT NULL, UNIQUE (kind, id));
		CREATE TABLE serials (id BLOB PRIMARY KEY, position INTEGER NOT NULL) WITHOUT ROWID;
		INSERT INTO master VALUES (1, x'` + master + `');
		INSERT INTO records VALUES ('owner', x'35c14ce3ef95f997b966284e4887e51856ae10703df653139edacad282e171cd',
			x'afa13c19d9e96c788a676c07a3969e59354578549e7c8b3e3b95a24d0d3691e2a49005b8d4d2b8e55f7565a5e71cf45e527a88cfa05b41db4b6fe6338b96');
		INSERT INTO serials VALUES (x'24d1c01d64f47d84b2fbfb92fe3a2a5d', 6503775802988831017)`)
	return folder
}

func TestAReleasedWalletIsStillRead(t *testing.T) {
	k := wantKey(t, string(released(t, bareMaster)), nil)
	if got := must(positions(t, k, root, "T1")); !slices.Equal(got, []entries.Position{7}) {
		t.Errorf("the serial is at %v", got)
	}
	for want, got := range map[string][32]byte{
		"79a0dd5f4b65928c5b4ad73a97d3a44a0781b7542ec5227f355ae43e82e39b9e": k.WriterKey("depot").Public(),
		"9c397682ceb36380d31ce3db71f270af2592c4ea6eee25244579791e85f99897": keystore.HoldingID(root, entries.Hash{6}),
	} {
		if fmt.Sprintf("%x", got) != want {
			t.Errorf("derived %x, want %s", got, want)
		}
	}
}

func TestOnlyItsPassphraseOpensAWalletHoweverItIsComposed(t *testing.T) {
	dir := string(released(t, sealedMaster))
	for want, ask := range map[string]func() (string, error){
		"needs its passphrase": nil,
		"that was not it":      says("cafe"),
		"no terminal":          func() (string, error) { return "caf\u00e9", errors.New("no terminal") },
	} {
		wantIs(t, wallettest.Err(keystore.Open(dir, ask)), keystore.ErrPassphrase, want)
	}
	wantKey(t, dir, says("caf\u00e9"))
	wantKey(t, dir, says("cafe\u0301"))
}

func TestAnUnreadableMasterKeyIsReportedWithItsCause(t *testing.T) {
	ofALaterVersion := "8202" + bareMaster[4:]
	wantIs(t, wallettest.Err(keystore.Open(string(released(t, ofALaterVersion)), nil)), codec.ErrNewer, "master key is damaged")
}

// form returns a table's name, and its records' field names or else their Go type.
func form[K ~[32]byte, V any](table keystore.Table[K, V]) string {
	var value V
	var fields map[string]any
	if keystore.Decode(keystore.Encode(value), &fields) != nil || fields == nil {
		return fmt.Sprintf("%s: %T", table, value)
	}
	return fmt.Sprintf("%s: %s", table, strings.Join(slices.Sorted(maps.Keys(fields)), " "))
}

func TestTablesAndFieldsKeepTheirReleasedNames(t *testing.T) {
	for want, got := range map[string]string{
		"founding: entries.Genesis":                      form(keystore.Founding),
		"config: entries.Config":                         form(keystore.Configs),
		"admin: entries.Key":                             form(keystore.Admin),
		"groth16-setup: []uint8":                         form(keystore.Setup),
		"identity: Name Ring Roles Signing":              form(keystore.Identities),
		"slot: bool":                                     form(keystore.Slots),
		"owner: entries.Key":                             form(keystore.Owners),
		"code: Owner Sealing":                            form(keystore.Codes),
		"enrolled: bool":                                 form(keystore.Enrolled),
		"holding: Alias Asset Entry Name Position":       form(keystore.Holdings),
		"root: BatchKey ByOwnership Host Hosts Producer": form(keystore.Roots),
		"indexed: entries.Ranges":                        form(keystore.Indexed),
		"grant: Hash Key Locator Secret":                 form(keystore.Grants),
		"private: Hash Key Locator Secret":               form(keystore.Private),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
