package access

import (
	"crypto/subtle"
	"encoding/binary"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// Secret belongs to one entry in a root's tree. It gives the access keys of
// that entry and of all below it, while an access key opens one entry only.
// Holders of a batch have secrets; labels have access keys.
type Secret [32]byte

// Format prints a placeholder, whatever the verb.
func (s Secret) Format(f fmt.State, verb rune) { entries.Key(s).Format(f, verb) }

// Key returns the access key of the secret's own entry.
func (s Secret) Key() entries.Key { return digest.Derive(s, "access-key") }

// Child returns the secret of the entry's component with this index.
func (s Secret) Child(index int) Secret {
	return digest.Derive(s, "component", digest.Number(uint64(index)))
}

// ActionKey returns the access key of an action that labels can see. For an
// action on a product, base is that product's access key; on a batch, that of
// its root's entry.
func ActionKey(base entries.Key, action entries.Hash) entries.Key {
	return digest.Derive(base, "action-key", action[:])
}

// KeyringKey returns the access key of the keyring for an entry, given the
// access key of its root's entry.
func KeyringKey(root entries.Key, split entries.Hash) entries.Key {
	return digest.Derive(root, "keyring-key", split[:])
}

// IndexKey returns the access key of the keyring that lists, for an entry of a
// container, the keyring of each root inside. Anyone can compute it: the list shows
// only the number of roots, as the ledger does.
func IndexKey(container entries.Address, entry entries.Hash) entries.Key {
	return digest.Sum("keyring-index", container[:], entry[:])
}

// IndexSlot returns a root's place in that list, given its entry's access key.
func IndexSlot(root entries.Key, entry entries.Hash) entries.Position {
	slot := digest.Derive(root, "keyring-slot", entry[:])
	return entries.Position(binary.BigEndian.Uint64(slot[:]))
}

// Wrap hides the access key of a keyring's entry from all who do not know
// under. Wrapping the result again returns the key.
func Wrap(key, under entries.Key, split entries.Hash) entries.Key {
	pad := digest.Derive(under, "keyring-pad", split[:])
	subtle.XORBytes(key[:], key[:], pad[:])
	return key
}
