package stores

import (
	"context"
	"errors"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	wt "github.com/spoqchain/spoq/wallet/internal/wallettest"
)

var batchKey = entries.Key{7}

// sealed returns an object for the root's holders, with the request that its key
// would make. The store also serves it to the token that token makes of the key's.
func (r *rig) sealed(token func(access.Token) access.Token) (access.Object, access.Request, entries.Key) {
	e, key := entries.NewEntry(r.owner.Asset), r.Seed()
	e.Action = &entries.Action{Name: "note"}
	object, ref, err := access.SealWith(e, key, access.Policy{Token: new(token(access.NewToken(key))), Escrow: &access.Escrow{Asset: r.owner.Asset}})
	wt.Check(err)
	return object, access.Request{Locator: ref.Locator, Token: access.NewToken(key)}, key
}

func producers(token access.Token) access.Token { return ProducerToken(batchKey, token) }

func TestOnlyThePresentOwnerIsGivenAKeyInEscrow(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	object, ref, key := storetest.Action(t, "note", &access.Escrow{Asset: r.owner.Asset})
	folder, stranger := r.folder(object), access.Owner{Asset: r.owner.Asset, Key: r.Signer(r.Key())}
	for _, location := range []string{folder, r.serve(access.Rules{Network: r.ID}, object).URL} {
		reader := r.set(location).OwnerReader(&keystore.Root{})
		if sealed, got, err := reader.GetOwned(ctx, ref.Locator, r.owner); err != nil || got != key || sealed.Locator() != ref.Locator {
			t.Errorf("%s does not serve the owner: %v", location, err)
		}
		if _, _, err := reader.GetOwned(ctx, ref.Locator, stranger); !errors.Is(err, access.ErrDenied) {
			t.Errorf("%s gives a stranger %v", location, err)
		}
	}

	down := errors.New("the ledger is down")
	noLedger := func() (clients.Ledger, entries.NetworkID, error) { return nil, r.ID, down }
	for want, config := range map[error]Config{access.ErrDenied: {Given: r.Store}, down: {Locations: []string{folder}, Ledger: noLedger}} {
		if _, _, err := r.setWith(config).OwnerReader(&keystore.Root{}).GetOwned(ctx, ref.Locator, r.owner); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestAProofOfWhoAsksGoesToTheRootsStoreAndNotWhereALabelSays(t *testing.T) {
	r := newRig(t)
	object, request, _ := r.sealed(producers)
	open, openRequest := entry(t)
	home, elsewhere := r.serve(access.Rules{Network: r.ID}, object, open), r.serve(access.Rules{Network: r.ID}, object)
	request.Host = elsewhere.URL
	held, byOwnership := &r.owner, keystore.Root{Host: home.URL, ByOwnership: true}
	producer := keystore.Root{Host: home.URL, ByOwnership: true, BatchKey: &batchKey}
	for name, c := range map[string]struct {
		record          keystore.Root
		request         access.Request
		held            *access.Owner
		findErr         error
		home, elsewhere []string
		refusal         string
	}{
		"the producer":        {record: producer, request: request, held: held, home: []string{"key"}},
		"a holder":            {record: byOwnership, request: request, held: held, home: []string{"owner"}},
		"an owner's entry":    {record: byOwnership, request: openRequest, held: held, home: []string{"owner", "key"}},
		"a root by key":       {record: keystore.Root{Host: home.URL}, request: openRequest, held: held, home: []string{"key"}},
		"a former holder":     {record: byOwnership, request: request, home: []string{"key"}, elsewhere: []string{"key"}, refusal: "present holders only"},
		"its key still reads": {record: byOwnership, request: openRequest, home: []string{"key"}},
		"no word on holdings": {record: byOwnership, request: request, findErr: errors.New("the node is down"), home: []string{"key"}, elsewhere: []string{"key"}, refusal: "the node is down"},
	} {
		t.Run(name, func(t *testing.T) {
			finds := 0
			reader := r.set().RootReader(&c.record, func(context.Context) (*access.Owner, error) {
				finds++
				return c.held, c.findErr
			})
			for range 2 {
				if sealed, err := reader.Get(t.Context(), c.request); c.refusal != "" {
					wt.WantError(t, err, c.refusal)
				} else if err != nil || sealed.Locator() != c.request.Locator {
					t.Errorf("got %d bytes: %v", len(sealed), err)
				}
				home.saw(t, c.home...)
				elsewhere.saw(t, c.elsewhere...)
			}
			if finds > 1 {
				t.Errorf("the holder was sought %d times", finds)
			}
		})
	}
}

func TestARootIsServedByOwnershipIfOnlyTheOwnersProofWorks(t *testing.T) {
	r := newRig(t)
	guarded, request, key := r.sealed(producers)
	open, openRequest, openKey := r.sealed(func(token access.Token) access.Token { return token })
	reader := r.set(r.folder(guarded, open)).OwnerReader(&keystore.Root{})
	if !reader.ServesByOwnership(t.Context(), request.Locator, key, r.owner) {
		t.Error("an entry for holders is taken to be served by key")
	}
	if reader.ServesByOwnership(t.Context(), openRequest.Locator, openKey, r.owner) || reader.ServesByOwnership(t.Context(), entries.Locator{}, key, r.owner) {
		t.Error("an entry that a key fetches, or that is missing, is taken to be for holders")
	}
}
