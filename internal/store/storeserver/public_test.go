package storeserver_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// A public is the consortium's store.
type public struct {
	*fixture
	net  *testnet.Network
	acme *testnet.Member
}

func startPublic(t *testing.T, total uint64) *public {
	n := testnet.New(1, entries.Triptych)
	return &public{start(t, storeserver.Config{
		Ledger: n.Ledger, PublicBytes: total, Rules: access.Rules{Network: n.ID, OwnerBytes: 2500, Slots: 2},
	}), n, n.Join("Acme", entries.Producer)}
}

func (p *public) newOwner() access.Owner {
	asset := p.net.Do(p.acme, p.net.Create())
	return access.Owner{Asset: asset, Key: p.net.Signer(p.net.Asset(asset).Owner)}
}

// want puts new objects of this size, and checks that all are kept or none.
func (p *public) want(what string, writer httpstore.Writer, count, size int, want error) []access.Object {
	p.Helper()
	objects := make([]access.Object, count)
	for i := range objects {
		objects[i], _, _ = storetest.Action(p, "", nil)
		objects[i].Sealed = append(objects[i].Sealed, make([]byte, size-len(objects[i].Sealed))...)
	}
	if err := p.client.As(writer).Put(p.Context(), objects...); !errors.Is(err, want) {
		p.Errorf("%s: got %v, want %v", what, err, want)
	}
	if _, err := p.client.Get(p.Context(), access.Request{Locator: objects[0].Sealed.Locator(), Token: *objects[0].Policy.Token}); (err == nil) != (want == nil) {
		p.Errorf("%s: reading gives %v", what, err)
	}
	return objects
}

func TestOwnerWritesWithinTheAssetsQuota(t *testing.T) {
	p := startPublic(t, 1<<30)
	owner := httpstore.Owning(p.newOwner())
	p.want("more than the quota at once", owner, 3, 1000, access.ErrQuota)
	kept := p.want("within the quota", owner, 2, 1000, nil)
	p.want("past the quota", owner, 1, 1000, access.ErrQuota)
	must(t, p.client.As(owner).Put(t.Context(), kept...)) // a repeat is free
	p.want("another asset", httpstore.Owning(p.newOwner()), 2, 1000, nil)
	p.want("a listed writer", httpstore.Listed(writer), 9, 1000, nil)
	p.net.Must(p.net.Govern(&tp.Epoch{Counter: p.net.Counter()}))
	p.want("the next epoch", owner, 2, 1000, nil)
}

func TestMemberWritesWithinItsSlots(t *testing.T) {
	p := startPublic(t, 1<<30)
	slot := func(number uint64) httpstore.Writer {
		return func(_ context.Context, _ httpstore.Terms, o access.Occasion, u access.Upload) (access.WriteProof, error) {
			member := access.Member{Network: p.net.ID, Scheme: p.net.Scheme, Ring: p.net.Ring(entries.Producer), Seed: p.acme.Ring}
			return o.WriteAsMember(u, member, access.Slot{Role: entries.Producer, Number: number})
		}
	}
	p.want("a slot", slot(0), 15, access.MaxSealed, nil)
	p.want("that slot again", slot(0), 1, access.MaxSealed, access.ErrQuota)
	p.want("the next slot", slot(1), 1, access.MaxSealed, nil)
	p.want("a slot too many", slot(2), 1, 1000, access.ErrQuota)
}

func TestAnonymousWritersShareOneLimit(t *testing.T) {
	p := startPublic(t, 3000)
	p.want("one owner", httpstore.Owning(p.newOwner()), 2, 1000, nil)
	p.want("another", httpstore.Owning(p.newOwner()), 1, 1000, access.ErrQuota)
}

func TestKeyReaderGetsNoEscrowedKey(t *testing.T) {
	p := startPublic(t, 0)
	entry, key, token := entries.NewEntry(entries.Address{}), entries.NewKey(), access.Token{1}
	entry.Action = &entries.Action{Name: "note"}
	object, ref, err := access.SealWith(entry, key, access.Policy{Token: &token, Escrow: &access.Escrow{Key: key}})
	must(t, err)
	must(t, p.client.Put(t.Context(), object))
	if r := p.read(p.occasion().ReadByKey(ref.Locator, token)); !strings.Contains(r.body, string(object.Sealed)) || strings.Contains(r.body, string(key[:])) {
		t.Errorf("status %d, and the reply lacks the entry or has its key", r.status)
	}
}

func TestLedgerOutageIsNoDenialAndSparesKeyReads(t *testing.T) {
	p := startPublic(t, 0)
	owner := p.newOwner()
	p.net.Ledger.Fail = func(entries.Address) error { return errors.New("the ledger is down") }
	p.want("a listed writer", httpstore.Listed(writer), 1, 1000, nil)
	if _, _, err := p.client.GetOwned(t.Context(), entries.Locator{}, owner); err == nil || !strings.Contains(err.Error(), "HTTP 503") {
		t.Errorf("got %v", err)
	}
}

func TestStalledAnonymousUploadsHoldUpNoListedWriter(t *testing.T) {
	n := testnet.New(1, entries.Triptych)
	p := &public{start(t, storeserver.Config{
		Ledger: n.Ledger, Rules: access.Rules{Network: n.ID, OwnerBytes: access.MaxUpload},
	}), n, n.Join("Acme", entries.Producer)}
	owner := p.newOwner()
	for range 32 { // which takes all the room that they have
		proof := p.occasion().WriteAsOwner(access.Upload{Size: access.MaxUpload}, owner)
		conn := p.open(storeapi.WritePath, codec.Encode(proof), fmt.Sprintf("Expect: 100-continue\r\nContent-Length: %d\r\n\r\n", access.MaxUpload))
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		must(t, err)
		wantStatus(t, "a stalled upload", response.StatusCode, http.StatusContinue)
		must(t, response.Body.Close())
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	object, _, _ := storetest.Action(t, "", nil)
	must(t, p.client.Put(ctx, object))
}
