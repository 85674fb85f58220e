package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// A request is the file with which a wallet asks for membership or new keys.
type request struct {
	_           struct{} `cbor:",toarray"`
	Network     entries.NetworkID
	Request     tp.Request
	Endorsement *entries.Signature // for a rotation
}

// RequestMembership returns the file that administrators give to
// [Wallet.Admit]. It holds no secret.
func (w *Wallet) RequestMembership(ctx context.Context, name string, roles entries.Role) ([]byte, error) {
	if err := entries.ValidateName(name); err != nil {
		return nil, badinput.Wrap(err)
	}
	return lookAlone(ctx, w, func(s *session) ([]byte, error) {
		if m, err := s.roll.Membership(ctx, consortium.AnyRole); err == nil {
			return nil, fmt.Errorf("this wallet is already the member %q: ask for other keys or roles with `spoq member rotate`", m.Name)
		} else if !errors.Is(err, consortium.ErrNoMember) {
			return nil, err
		}
		return s.request(ctx, name, roles, nil)
	})
}

// RequestRotation returns the file that asks for new keys, and for other roles
// unless roles is zero. The present keys serve until it is admitted.
func (w *Wallet) RequestRotation(ctx context.Context, roles entries.Role) ([]byte, error) {
	return lookAlone(ctx, w, func(s *session) ([]byte, error) {
		m, err := s.roll.Membership(ctx, consortium.AnyRole)
		if err != nil {
			return nil, err
		}
		return s.request(ctx, m.Name, cmp.Or(roles, m.Roles), m.Identity)
	})
}

func (s *session) request(ctx context.Context, name string, roles entries.Role, present *keystore.Identity) ([]byte, error) {
	if roles == 0 || !consortium.AnyRole.Has(roles) {
		return nil, badinput.Errorf("a member is a producer, an intermediary or both")
	}
	config, err := s.roll.Config(ctx)
	if err != nil {
		return nil, err
	}
	id := keystore.Identity{Name: name, Roles: roles, Signing: entries.NewKey(), Ring: entries.NewKey()}
	r := request{Network: s.view.Network}
	if r.Request, err = tp.NewRequest(r.Network, config.Scheme, name, roles, id.Signing, id.Ring); err != nil {
		return nil, err
	}
	if present != nil {
		r.Endorsement = new(r.Request.Endorse(r.Network, present.Signer()))
	}
	return armor.Request.Encode(codec.Encode(r)), s.keys.Put(keystore.Identities.Row(s.keys, id.Signer().Public(), id))
}

func parseRequest(file []byte) (*request, error) {
	raw, err := armor.Request.Decode(file)
	if err != nil {
		return nil, badinput.Wrap(err)
	}
	r, err := codec.Decode[request](raw)
	if err != nil {
		return nil, badinput.Errorf("the member request is unreadable: %w", err)
	}
	return r, nil
}

// RequestedKey returns the key that a request's file names. Administrators see
// it in the [Change], and confirm it with the applicant.
func RequestedKey(file []byte) (entries.PublicKey, error) {
	r, err := parseRequest(file)
	if err != nil {
		return entries.PublicKey{}, err
	}
	return r.Request.Credentials.Signing, nil
}

// ErrLookAlike means that a name could be mistaken for a member's.
var ErrLookAlike = errors.New("buyers could be misled")

// AdmitOptions adjust an admission. The zero value is fine.
type AdmitOptions struct {
	// AllowLookAlike admits a name that would give ErrLookAlike.
	AllowLookAlike bool
}

// Admit proposes to grant a request for membership or for new keys.
func (w *Wallet) Admit(ctx context.Context, file []byte, options AdmitOptions) (Change, error) {
	return w.AdmitAll(ctx, [][]byte{file}, options)
}

// AdmitAll is [Wallet.Admit] for up to 1,024 requests, in one change.
func (w *Wallet) AdmitAll(ctx context.Context, files [][]byte, options AdmitOptions) (Change, error) {
	if len(files) == 0 || len(files) > tp.MaxCalls {
		return Change{}, badinput.Errorf("one change grants 1 to 1,024 requests")
	}
	requests := make([]*request, len(files))
	for i, file := range files {
		r, err := parseRequest(file)
		if err != nil && len(files) > 1 {
			err = fmt.Errorf("request %d: %w", i+1, err)
		}
		if err != nil {
			return Change{}, err
		}
		if slices.ContainsFunc(requests[:i], func(other *request) bool { return other.Request.Name == r.Request.Name }) {
			return Change{}, badinput.Errorf("two of the requests are for %s: grant one", quoteName(r.Request.Name))
		}
		requests[i] = r
	}
	return w.proposeAll(ctx, func(s *session, counter uint64) (calls []tp.Call, err error) {
		var applicants []Member
		for _, r := range requests {
			counter := counter + uint64(len(calls))
			if r.Network != s.view.Network {
				return nil, fmt.Errorf("the request is for another network: ask %s for one from a wallet on this network", quoteName(r.Request.Name))
			}
			if r.Endorsement != nil {
				calls = append(calls, &tp.Rotate{Counter: counter, Request: r.Request, Endorsement: *r.Endorsement})
				continue
			}
			doubt, err := s.doubtName(ctx, r.Request.Name, applicants...)
			if err == nil && doubt != "" && !options.AllowLookAlike {
				err = fmt.Errorf("%s: %w", doubt, ErrLookAlike)
			}
			if err != nil {
				return nil, err
			}
			calls, applicants = append(calls, &tp.Admit{Counter: counter, Request: r.Request}), append(applicants, Member{Name: r.Request.Name})
		}
		return calls, nil
	})
}

// doubtName says why a new name could mislead, or returns "". The applicants are
// those who would be admitted before it in the same change.
func (s *session) doubtName(ctx context.Context, name string, applicants ...Member) (string, error) {
	if reorders(name) {
		return fmt.Sprintf("the name %s has a control character that reorders its letters", quoteName(name)), nil
	}
	members, err := s.members(ctx)
	for _, m := range append(members, applicants...) {
		if m.Name != name && lookAlike(m.Name, name) {
			return fmt.Sprintf("the name %s looks like that of the member %s", quoteName(name), quoteName(m.Name)), nil
		}
	}
	return "", err
}

// quoteName shows a name, and its code points too if it is not plain ASCII.
func quoteName(name string) string {
	shown, spelt := strconv.Quote(name), strconv.QuoteToASCII(name)
	if shown == spelt {
		return shown
	}
	return shown + " (" + spelt + ")"
}

// Revoke proposes to end a membership for good.
func (w *Wallet) Revoke(ctx context.Context, name string) (Change, error) {
	if err := entries.ValidateName(name); err != nil {
		return Change{}, badinput.Wrap(err)
	}
	return w.propose(ctx, func(counter uint64) tp.Call { return &tp.Revoke{Counter: counter, Name: name} })
}

// Member is a present or former member, with its latest keys.
type Member struct {
	Name    string            `json:"name"`
	Roles   []string          `json:"roles"`
	Key     entries.PublicKey `json:"key"`
	Revoked bool              `json:"revoked"`
}

// Members returns the network's members, by name.
func (w *Wallet) Members(ctx context.Context) ([]Member, error) {
	return look(ctx, w, func(s *session) ([]Member, error) { return s.members(ctx) })
}

// userEntries lists the network's members as the ledger has them.
func (s *session) userEntries(ctx context.Context) iter.Seq2[*entries.Member, error] {
	return func(yield func(*entries.Member, error) bool) {
		for record, err := range s.view.Snapshot.Records(ctx, s.view.Network.Members()) {
			if err != nil {
				yield(nil, err)
				return
			}
			m, err := entries.Decode[entries.Member](record.Value)
			if err != nil {
				yield(nil, fmt.Errorf("the ledger's record %v is unreadable: %w", record.Address, err))
				return
			}
			// Any other is another network's.
			if record.Address == s.view.Network.Member(m.Name) && len(m.Periods) > 0 && !yield(m, nil) {
				return
			}
		}
	}
}

func (s *session) members(ctx context.Context) ([]Member, error) {
	members := []Member{}
	for m, err := range s.userEntries(ctx) {
		if err != nil {
			return nil, err
		}
		latest := m.Periods[len(m.Periods)-1].Credentials
		member := Member{Name: m.Name, Key: latest.Signing, Revoked: m.Revoked != 0}
		for _, role := range []entries.Role{entries.Producer, entries.Intermediary} {
			if latest.Roles.Has(role) {
				member.Roles = append(member.Roles, role.String())
			}
		}
		members = append(members, member)
	}
	slices.SortFunc(members, func(a, b Member) int { return cmp.Compare(a.Name, b.Name) })
	return members, nil
}
