package storeserver_test

import (
	"errors"
	"net/http"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

func TestAStoreOnNodesSeesATransferThatWasJustMade(t *testing.T) {
	n := testnet.New(1, entries.Triptych)
	root := n.Do(n.Join("Maker", entries.Producer), n.Create())
	owner := func() access.Owner { return access.Owner{Asset: root, Key: n.Signer(n.Asset(root).Owner)} }
	chain := nodetest.New(t, n)
	lagging, present := chain.Node(), chain.Node()
	lagging.Freeze()
	config := storeserver.Config{Ledger: chain.Client(lagging.URL, present.URL), Rules: access.Rules{Network: n.ID, OwnerBytes: 1 << 20}, PublicBytes: 1 << 20}
	store := fuzztest.Must(httpstore.New(storetest.Serve(t, t.TempDir(), nil, config).URL, httpstore.Options{}))
	defer store.Close()

	seller := owner()
	object, ref, _ := storetest.Action(t, "serviced", &access.Escrow{Asset: root})
	fuzztest.Check(store.As(httpstore.Owning(seller)).Put(t.Context(), object))
	transfer := n.Trade(nil, n.Transfer(root))
	n.Must(transfer)
	fuzztest.Check(chain.Submit(t.Context(), transfer.Encode()))

	// The store waits only a moment for a second answer, which a busy machine may miss.
	for deadline := time.Now().Add(time.Minute); ; {
		if _, _, err := store.GetOwned(t.Context(), ref.Locator, owner()); err == nil {
			break
		} else if time.Now().After(deadline) {
			t.Fatalf("the buyer: %v", err)
		}
	}
	if _, _, err := store.GetOwned(t.Context(), ref.Locator, seller); !errors.Is(err, access.ErrDenied) {
		t.Errorf("the seller: %v", err)
	}

	lagging.Close()
	present.Intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { _, _ = w.Write([]byte(`{"data":[]}`)) })
	if _, _, err := store.GetOwned(t.Context(), ref.Locator, owner()); err == nil || errors.Is(err, access.ErrDenied) {
		t.Errorf("with no node that gives proofs: %v", err)
	}
}
