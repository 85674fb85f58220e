package tp

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/group"
)

// signedBy checks the payload's next signature.
func (c *change) signedBy(key entries.PublicKey, who string) error {
	if c.next++; !key.Verify(c.signed, c.Signatures[c.next-1]) {
		return refuse(CodeSignature, "%s did not sign this payload", who)
	}
	return nil
}

// reserve assigns a member's, an administrator's or a batch key, once. A key
// that has only owned assets is let through, for the reason given at enlist.
func (c *change) reserve(key [32]byte) error {
	mark, err := edit[entries.Mark](c, c.Network.KeyMark(key))
	if err != nil {
		return err
	}
	if *mark == entries.Reserved {
		return refuse(CodeKey, "the key has been assigned, and none is assigned twice")
	}
	*mark = entries.Reserved
	return nil
}

// enlist notes a key as an asset's new owner.
//
// A key that has owned something before is let through, and only wallets refuse
// it. Were the ledger to, whoever saw a pending transfer could spoil it by
// sending a worthless asset to its key first.
func (c *change) enlist(key, previous entries.PublicKey) error {
	if !group.ValidEd25519(key) {
		return refuse(CodeKey, "the new owner is no usable Ed25519 key")
	}
	if key == previous {
		return refuse(CodeKey, "the new owner must be a fresh key")
	}
	mark, err := edit[entries.Mark](c, c.Network.KeyMark(key))
	if err != nil {
		return err
	}
	if *mark == entries.Reserved {
		return refuse(CodeKey, "a member's, an administrator's or a batch key cannot own an asset")
	}
	*mark = entries.Used
	return nil
}
