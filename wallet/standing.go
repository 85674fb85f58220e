package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// StandingAddress returns the address to which anyone can [Wallet.Send] any number
// of parcels. It holds no secret. A member's is signed, and must be handed out
// again after a change of keys. Its inbox is in the wallet's first store; if that
// will not keep one, the wallet warns, and parcels then travel as files.
func (w *Wallet) StandingAddress(ctx context.Context) (string, error) {
	return lookAlone(ctx, w, func(s *session) (string, error) {
		own, err := keystore.Standing.Get(s.keys, keystore.Only)
		if err != nil {
			return "", err
		}
		changed := own == nil
		if changed {
			own = &keystore.Address{Seed: entries.NewKey()}
		}
		address := parcel.Address{Network: s.view.Network}
		if address.Sealing, err = handover.SealingKey(own.Seed); err != nil {
			return "", err
		}
		store, err := s.journalStore(s.Settings())
		if err == nil {
			address.Inbox, err = s.openInbox(ctx, own, store)
		}
		if err != nil {
			s.warn("this address has no inbox, so its parcels must travel as files: %v", err)
		} else if !slices.Contains(own.Stores, store) {
			own.Stores, changed = append(own.Stores, store), true
		}
		if m, err := s.roll.Membership(ctx, consortium.AnyRole); err == nil {
			address.Sign(m.Name, m.Signer())
		} else if !errors.Is(err, consortium.ErrNoMember) {
			return "", err
		}
		if !changed {
			return address.String(), nil
		}
		return address.String(), s.keys.Put(keystore.Standing.Row(s.keys, keystore.Only, *own))
	})
}

func (w *Wallet) inbox(own *keystore.Address, store string) (stores.Inbox, error) {
	boxes, err := w.stores.Boxes(store)
	return stores.Inbox{Store: boxes, Key: entries.NewSigner(digest.Derive(own.Seed, "wallet-inbox"))}, err
}

func (w *Wallet) openInbox(ctx context.Context, own *keystore.Address, store string) (*parcel.Inbox, error) {
	inbox, err := w.inbox(own, store)
	if err == nil {
		err = inbox.Open(ctx)
	}
	if err != nil {
		return nil, err
	}
	if !ledger.IsURL(store) {
		store = ""
	}
	return &parcel.Inbox{Box: inbox.Key.Public(), Host: store}, nil
}

// Recipient is whose a standing address is.
type Recipient struct {
	// Member is empty unless a present member has signed the address.
	Member string `json:"member,omitempty"`
	// Mark is 12 digits that are the same for all of one wallet's addresses.
	Mark string `json:"mark"`
}

func (r Recipient) String() string {
	if r.Member != "" {
		return r.Member
	}
	return "the unsigned address " + r.Mark
}

func contactID(name string) entries.Hash { return digest.Sum("wallet-contact", []byte(name)) }

// recipient reads a standing address, or the name of a member that was sent to
// before, and checks it against the ledger.
func (s *session) recipient(ctx context.Context, to string) (address parcel.Address, r Recipient, err error) {
	if !parcel.IsAddress(to) {
		known, err := keystore.Contacts.Get(s.keys, contactID(to))
		if _, notCode := entries.ParseReceiveCode(to); err == nil && known == nil && notCode == nil {
			err = badinput.Errorf("this is a one-time receive code, for `spoq transfer`: ask for the recipient's `spoq address --standing`")
		} else if err == nil && known == nil {
			err = badinput.Errorf("the recipient is neither a standing address, nor a file with one, nor the exact name of a member that this wallet has sent to: ask for its `spoq address --standing`")
		}
		if err != nil {
			return address, r, err
		}
		to = *known
	}
	if address, err = parcel.ParseAddress(to); err != nil {
		return address, r, badinput.Wrap(err)
	}
	if address.Network != s.view.Network {
		return address, r, errors.New("the address is for another network: ask for one from a wallet on this network")
	}
	r.Mark = fmt.Sprintf("%x", address.Sealing[:6])
	if address.Member == nil {
		return address, r, nil
	}
	// To ask for one member would tell the node who is being sent to.
	var member *entries.Member
	for m, err := range s.userEntries(ctx) {
		if err != nil {
			return address, r, err
		} else if m.Name == address.Member.Name {
			member = m
		}
	}
	r.Member = address.Member.Name
	return address, r, address.CheckMember(member)
}
