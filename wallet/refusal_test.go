package wallet_test

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet"
)

func TestBadArgumentsAreNamedAndReachNoLedger(t *testing.T) {
	t.Chdir(t.TempDir()) // where an empty location would lead
	s := founded(t)
	l, stranger := s.publish("lot", tins(2)), s.neighbour()
	code := s.code()
	sealed := must(handover.Seal(&handover.Content{Hosts: []string{"no address"}}, code))
	payloads := len(s.ledger.Accepted)
	for words, err := range map[string]error{
		"no access scheme":           errOf(s.Publish(ctx, "new", list(tins(1)), wallet.PublishOptions{Access: "guess"})),
		`"friends" is no access`:     errOf(s.Log(ctx, l.Asset, wallet.Action{Name: "Stored", Access: "friends"})),
		"a label proves no":          errOf(s.Log(ctx, l.Asset, wallet.Action{Name: "Stored", Access: wallet.ByOwnership, Visible: wallet.ToLabel})),
		"hand-over is unreadable":    errOf(s.Accept(ctx, sealed)),
		"request is unreadable":      errOf(wallet.RequestedKey(armor.Request.Encode([]byte{1}))),
		"a producer, an intermediar": errOf(stranger.RequestMembership(ctx, "Maker", 4)),
		"scheme is unknown":          errOf(stranger.CreateNetwork(ctx, wallet.NetworkOptions{Scheme: 9})),
		"this one is empty":          errOf(wallet.Create(ctx, t.TempDir(), wallet.Settings{Ledger: []string{""}}, wallet.Options{})),
		"a folder or a URL":          errOf(wallet.Create(ctx, t.TempDir(), wallet.Settings{Stores: []string{""}}, s.options())),
	} {
		wantError(t, err, words)
		wantIs(t, err, wallet.ErrInput)
	}
	for name, err := range map[string]error{
		"a change that is no payload": errOf(s.Approve(ctx, armor.Change.Encode([]byte{1}))),
		"a member without a name":     errOf(stranger.RequestMembership(ctx, "", entries.Producer)),
		"revoking no name":            errOf(s.Revoke(ctx, "")),
		"a threshold out of reach":    errOf(s.SetAdmins(ctx, 2, []entries.PublicKey{must(s.AdminKey())})),
		"founding with such a one":    errOf(s.neighbour().CreateNetwork(ctx, wallet.NetworkOptions{Threshold: 2})),
		"a store that is no URL":      s.Unenroll("no address"),
		"a listed store that is none": errOf(wallet.Create(ctx, t.TempDir(), wallet.Settings{Stores: []string{"gopher://"}}, s.options())),
		// A name is refused before the ledger or the list is read.
		"an action without a name": errOf(s.Log(ctx, entries.Address{}, wallet.Action{})),
		"a batch without a name":   errOf(s.Publish(ctx, "", func(func(wallet.Product, error) bool) { t.Error("the list was read") }, wallet.PublishOptions{})),
	} {
		if !errors.Is(err, wallet.ErrInput) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	wantError(t, errOf(wallet.Create(ctx, t.TempDir(), wallet.Settings{Ledger: []string{filepath.Join(t.TempDir(), "localhost:8008")}}, wallet.Options{})), "looks like a node")
	wantError(t, (&wallet.Product{Name: "Tea", Batch: []string{"a/b"}}).Validate(), "has no slash")
	wantEqual(t, "payloads", len(s.ledger.Accepted), payloads)
	damage("config")(s)
	wantIs(t, s.Upload(ctx, "", nil), wallet.ErrInput)
}

func TestAWalletDoesNothingThatIsNotItsToDo(t *testing.T) {
	t.Parallel()
	s := founded(t)
	l, stranger := s.publish("lot", tins(2)), s.neighbour()
	s.split(l.Asset, "some", "T0")
	wantError(t, errOf(stranger.RequestRotation(ctx, 0)), "no present member")
	wantError(t, errOf(stranger.Revoke(ctx, "Nobody")), "not one of the network's administrators")
	wantError(t, errOf(stranger.Log(ctx, l.Asset, wallet.Action{Name: "Stored"})), "does not hold")
	wantError(t, errOf(stranger.Prove(ctx, l.Asset, "challenge")), "does not hold")
	wantError(t, errOf(s.Split(ctx, l.Asset, wallet.SubBatch{Name: "some", Serials: []string{"T1"}})), "already holds another")
	s.hand(l.Asset, stranger.actor)
	wantError(t, errOf(stranger.Split(ctx, l.Asset, wallet.SubBatch{Name: "more", Serials: []string{"T1"}})), "in the role of intermediary")
	wantEqual(t, "an address", must(stranger.Resolve(ctx, entries.Address{1}.String())), entries.Address{1})

	alone := newStage(t, testnet.NewLedger(), testnet.NewStore()).create()
	wantError(t, errOf(alone.ReceiveCode(ctx)), "holds no network yet")
}

func TestALabelsErrorStopsAPublicationBeforeTheLedger(t *testing.T) {
	t.Parallel()
	s := founded(t)
	payloads := len(s.ledger.Accepted)
	options := wallet.PublishOptions{Labels: func(iter.Seq2[wallet.Item, error]) error { return errFault }}
	wantIs(t, errOf(s.Publish(ctx, "lot", list(tins(2)), options)), errFault)
	wantEqual(t, "payloads", len(s.ledger.Accepted), payloads)
	wantEqual(t, "products without labels", must(s.Publish(ctx, "lot", list(tins(2)), wallet.PublishOptions{})).Products, 2)
}

func TestASpentQuotaIsFoundBeforeAnyEntryIsStored(t *testing.T) {
	t.Parallel()
	s := founded(t)
	must(s.SetQuota(ctx, 1))
	s.publish("first", tins(1))
	stored := len(s.store.Objects)
	wantError(t, errOf(s.tryPublish("second", tins(1))), "used its quota")
	wantEqual(t, "entries", len(s.store.Objects), stored)
}

func TestAChangeInForceIsNotSubmittedAgain(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	file := must(w.admin.AdvanceEpoch(ctx)).File
	w.admin.node.submit = func([]byte) error {
		t.Error("it was submitted")
		return nil
	}
	wantEqual(t, "applied", must(w.admin.Approve(ctx, file)).Applied, true)
}

// A seller can unpack a position at which the producer put no product.
func TestAcceptRefusesAProductThatWasNeverMade(t *testing.T) {
	t.Parallel()
	n, product := testnet.New(1, entries.Triptych), testnet.Product("Green")
	maker, root := n.Join("Maker", bothRoles), testnet.Batch("lot", product)
	batch := n.Publish(maker, root)
	empty := product.Label.Position + 1
	asset := n.Do(maker, n.Unpack(batch, empty))
	buyer, _ := walletOn(t, n)
	wantError(t, errOf(buyer.Accept(ctx, sell(n, buyer, root, handover.Content{Asset: asset, Position: empty}))), "none of its producer's products")
}

func TestAnUncheckedKeyNeverReplacesOneThatCannotBeRead(t *testing.T) {
	t.Parallel()
	s := founded(t)
	l, friend := s.publish("lot", tins(1)), s.neighbour()
	s.log(l.Asset, "Priced")
	share := func() []byte { return must(s.Share(ctx, l.Asset, friend.code(), "Priced")) }
	must(friend.Accept(ctx, share()))
	again := share()
	clear(s.store.Objects)
	damage("private")(friend)
	wantError(t, errOf(friend.Accept(ctx, again)), "damaged")
}

func TestANodeThatHidesARootGetsNoCall(t *testing.T) {
	t.Parallel()
	s := founded(t)
	l := s.publish("lot", tins(2))
	product := must(s.Unpack(ctx, l.Asset, "T0"))
	delete(s.ledger.State, l.Asset)
	wantError(t, errOf(s.Transfer(ctx, product, s.code(), wallet.TransferOptions{})), "is not on this network")
}

func TestAnUnreadableMemberIsNotLeftOut(t *testing.T) {
	t.Parallel()
	s := founded(t)
	s.ledger.State[s.Settings().Network.Member("Trader")] = []byte{1}
	wantError(t, errOf(s.Members(ctx)), "is unreadable")
}

func TestAnEmptiedBatchIsShownWithoutAHistory(t *testing.T) {
	t.Parallel()
	s := founded(t)
	l := s.publish("lot", tins(1))
	must(s.Unpack(ctx, l.Asset, "T0"))
	d := must(s.Show(ctx, l.Asset))
	wantEqual(t, "products, gone and trail", [3]int{d.Products, len(d.Gone), len(d.Trail)}, [3]int{0, 1, 0})
}

func TestAWalletWithoutItsSettingsDoesNotOpen(t *testing.T) {
	t.Parallel()
	s := founded(t)
	inFile(s.file(), func(db *sql.DB) { must(db.Exec(`DELETE FROM records WHERE kind = 'settings'`)) })
	wantError(t, errOf(wallet.Open(s.home, wallet.Options{})), "lost its settings")
}

func TestCreateSaysWhatItCouldNotReach(t *testing.T) {
	t.Parallel()
	s := newStage(t, testnet.NewLedger(), testnet.NewStore())
	s.ledger.failing.Store(1)
	wantIs(t, errOf(wallet.Create(ctx, s.home, wallet.Settings{}, s.options())), errFault)
	ended, end := context.WithCancel(ctx)
	end()
	wantIs(t, errOf(wallet.Create(ended, s.home, wallet.Settings{}, s.options())), context.Canceled)
	wantIs(t, errOf(wallet.Open(s.home, s.options())), os.ErrNotExist)
	wantIs(t, s.create().SetPassphrase(ended, "secret"), context.Canceled)

	moved := t.TempDir()
	w := must(wallet.Create(ctx, t.TempDir(), wallet.Settings{Ledger: []string{moved}}, wallet.Options{}))
	defer w.Close()
	ok(os.Remove(filepath.Join(moved, "ledger.db")))
	wantError(t, errOf(w.Audit(ctx)), "holds no ledger")
}

// Tags that were enrolled under a setup are lost with it.
func TestASetupIsKeptBeforeItIsUsedAndNeverReplaced(t *testing.T) {
	t.Parallel()
	s := newStage(t, testnet.NewLedger(), testnet.NewStore()).create()
	for _, f := range []fault{jamLock, refuse("INSERT ON records")} {
		mend := f(s)
		if _, err := s.Setup(); err == nil || !faulty(err) {
			t.Fatalf("got %v", err)
		}
		mend()
	}
	first := must(s.Setup()).Bytes()
	wantEqual(t, "the same setup", bytes.Equal(must(s.Setup()).Bytes(), first), true)
	damage("groth16-setup")(s)
	wantError(t, errOf(s.Setup()), "damaged")
}

func TestCopyLeavesWhatIsServedByOwnership(t *testing.T) {
	t.Parallel()
	s := founded(t)
	wantError(t, errOf(s.Copy(ctx, s.publishForOwners("lot", 1).Asset, t.TempDir())), "is served by ownership")

	// A key opens this entry, but a copy under the key alone would be no valid object.
	n, root := testnet.New(1, entries.Triptych), testnet.Batch("lot", testnet.Product("Green"))
	maker := n.Join("Maker", entries.Producer)
	call, key := n.Build(maker, root), root.Secret.Key()
	object, ref, err := access.SealWith(root.Entry, key, access.Policy{Token: new(access.NewToken(key)), Escrow: &access.Escrow{Asset: root.Label.Root}})
	ok(errors.Join(err, n.Store.Put(ctx, object)))
	call.Entry.Locator, root.Ref.Locator = ref.Locator, ref.Locator
	asset := n.Do(maker, call)
	buyer, _ := walletOn(t, n)
	must(buyer.Accept(ctx, sell(n, buyer, root, handover.Content{Asset: asset})))
	wantError(t, errOf(buyer.Copy(ctx, asset, t.TempDir())), "more to its policy than a key")
}

func TestNothingIsAnchoredThatNoStoreTakes(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader, host, gone := w.member("Trader", bothRoles), w.host(publicRules), w.host(publicRules)
	l := trader.using(host.URL).publish("lot", tins(2))
	trader.using(gone.URL)
	gone.Close()
	before := w.transactions()
	wantError(t, errOf(trader.tryPublish("new", tins(1))), "writing to the store")
	wantError(t, errOf(trader.Split(ctx, l.Asset, wallet.SubBatch{Name: "some", Serials: []string{"T0"}})), "writing to the store")
	wantEqual(t, "transactions", w.transactions(), before)
}

func TestShowCountsAllOfABatchOrNone(t *testing.T) {
	t.Parallel()
	s, products := founded(t), tins(2)
	products[1].Batch = []string{"case"}
	l := s.publish("lot", products)
	s.store.failing.Store(s.store.requests.Load() + 2) // the case's entry, after the root's
	wantIs(t, errOf(s.Show(ctx, l.Asset)), errFault)
}

func TestAuditNamesAPayloadThatIsNone(t *testing.T) {
	t.Parallel()
	s := founded(t)
	s.ledger.Accepted = slices.Insert(s.ledger.Accepted, 1, []byte{1})
	audit := must(s.Audit(ctx))
	wantEqual(t, audit.Problem, strings.HasPrefix(audit.Problem, "payload 2: ") && !audit.OK, true)
}
