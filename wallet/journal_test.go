package wallet_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

func TestNothingReachesTheLedgerBeforeItIsJournalled(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d := w.depot()
	maker := w.member("Maker", bothRoles).at(d)
	phrase, before := maker.phrase(), w.transactions()

	d.before = func(_ context.Context, call box.Call) error { return map[box.Op]error{box.Append: errFault}[call.Op] }
	wantError(t, errOf(maker.tryPublish("lot", tins(2))), errFault.Error())
	wantError(t, errOf(maker.ReceiveCode(ctx)), errFault.Error())
	wantEqual(t, "transactions", w.transactions(), before)

	// The machine is lost at the moment that the ledger gets the payload.
	d.before = nil
	var heir *actor
	maker.node.submit = func(payload []byte) error {
		heir = must(w.tryRecover(phrase, wallet.Options{}))
		return w.ledger.Submit(ctx, payload)
	}
	lot := maker.publish("lot", tins(2))
	must(heir.Unpack(ctx, lot.Asset, "T0"))
	ok(heir.Recall(ctx, lot.Asset))
}

func TestAStoreThatTampersWithAJournalIsCaught(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d := w.depot()
	maker := w.member("Maker", bothRoles)
	phrase := maker.phrase()
	behind := maker.twin()
	first := maker.publish("first", tins(1))
	maker.publish("second", tins(1))
	maker.publish("third", tins(1))
	setBack := d.keep()
	for name, change := range map[string]string{
		"altered":   `UPDATE box_records SET sealed = CAST(substr(sealed, 1, 100) || x'01' || substr(sealed, 101, length(sealed) - 101) AS BLOB) WHERE number = 2`,
		"reordered": `UPDATE box_records SET sealed = (SELECT sealed FROM kept_records k WHERE k.number = 5 - box_records.number) WHERE number IN (2, 3)`,
		"replayed":  `UPDATE box_records SET sealed = (SELECT sealed FROM kept_records WHERE number = 1) WHERE number = 2`,
		"dropped":   `DELETE FROM box_records WHERE number = 2`,
	} {
		d.sql(change)
		_, err := w.tryRecover(phrase, wallet.Options{})
		wantError(t, err, "altered, reordered or replayed a record of the journal, at number 2")
		wantError(t, errOf(behind.ReceiveCode(ctx)), "altered, reordered or replayed")
		if maker.warnings = nil; maker.phrase() != phrase || !maker.warned("would not recover") {
			t.Errorf("%s: the wallet that wrote the journal does not notice", name)
		}
		forced := must(w.tryRecover(phrase, wallet.Options{Force: true}))
		if held := must(forced.List(ctx)); len(held) != 1 || held[0].Asset != first.Asset {
			t.Errorf("%s: by force it has %v", name, held)
		}
		setBack()
	}
	wantEqual(t, "assets", len(must(behind.twin().List(ctx))), 3)
}

func TestAJournalThatIsCutShortIsNoticedAndMended(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d := w.depot()
	maker := w.member("Maker", bothRoles)
	phrase, behind := maker.phrase(), maker.twin()
	setBack := d.keep()
	maker.code() // which leaves no mark
	lost := maker.publish("lost", tins(1))
	setBack()

	wantError(t, errOf(w.tryRecover(phrase, wallet.Options{})), "cut the journal short")
	wantError(t, errOf(maker.ReceiveCode(ctx)), "lacks records that this wallet has seen")
	wantError(t, errOf(behind.CatchUp(ctx)), "cut the journal short")

	forced := must(w.tryRecover(phrase, wallet.Options{Force: true}))
	wantEqual(t, "a forced recovery's warning", forced.warned("goods would be missing"), true)

	// A machine that never saw the end goes on, but not with a key that has been used.
	behind.code()
	other := behind.publish("other", tins(1))
	if !behind.warned("a step of this wallet that its journal lacks") {
		t.Error("the fork was not noticed")
	}
	if w.owner(other.Asset) == w.owner(lost.Asset) {
		t.Error("two assets have one key")
	}
	wantError(t, errOf(maker.ReceiveCode(ctx)), "lacks records that this wallet has seen")

	maker.reopenWith(wallet.Options{Ledger: maker.node, Force: true})
	ok(maker.Configure(ctx, maker.Settings()))
	for _, a := range []*actor{maker, behind, must(w.tryRecover(phrase, wallet.Options{}))} {
		a.log(lost.Asset, "Counted")
		a.log(other.Asset, "Counted")
	}
}

func (w *world) owner(asset entries.Address) entries.PublicKey {
	snapshot := must(w.ledger.Snapshot(ctx))
	defer snapshot.Close()
	return must(entries.Decode[entries.Asset](must(snapshot.Read(ctx, asset))[0])).Owner
}

// secrets returns keys and addresses in a wallet's file.
func (a *actor) secrets() (all [][]byte) {
	keys := must(keystore.Open(a.home, nil))
	defer keys.Close()
	for _, seed := range must(keystore.Owners.All(keys)) {
		public := entries.NewSigner(*seed).Public()
		all = append(all, seed[:], public[:])
	}
	for _, id := range must(keystore.Identities.All(keys)) {
		public := id.Signer().Public()
		all = append(all, id.Signing[:], id.Ring[:], public[:])
	}
	for _, g := range must(keystore.Grants.All(keys)) {
		all = append(all, g.Key[:], g.Hash[:], g.Locator[:])
	}
	for _, h := range must(keystore.Holdings.All(keys)) {
		all = append(all, h.Asset[:], []byte(h.Name))
	}
	return append(all, must(keys.Place()).Phrase[:])
}

func TestAStoreLearnsNoNameOrKeyFromAJournalOrAnInbox(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d := w.depot()
	maker, trader := w.member("Highland Tea", bothRoles).at(d), w.member("Harbour Wholesale", bothRoles).at(d)
	maker.phrase()
	trader.phrase()
	sizes := map[int]bool{}
	d.after = func(_ box.Call, page *box.Page) {
		for _, r := range page.Records {
			sizes[len(r.Sealed)] = true
		}
	}
	lot := maker.publish("Spring harvest", tins(3))
	maker.log(lot.Asset, "Price agreed")
	must(maker.trySend(trader, lot.Asset))
	wantEqual(t, "received", len(trader.receive().Received), 1)
	trader.split(lot.Asset, "Town delivery", "T0")
	network := maker.Settings().Network
	for _, secret := range slices.Concat(maker.secrets(), trader.secrets(), [][]byte{network[:], []byte("Highland"), []byte("Harbour"), []byte("holding")}) {
		if bytes.Contains(d.seen, secret) {
			t.Errorf("the store was shown %q", secret)
		}
	}
	maker.phrase() // reads all records back
	trader.phrase()
	for size := range sizes {
		if size < 4096 || size&(size-1) != 0 {
			t.Errorf("a record has %d bytes", size)
		}
	}
	if len(d.seen) < 8*4096 || len(sizes) == 0 {
		t.Errorf("the store saw only %d bytes", len(d.seen))
	}
}

func TestTwoMachinesShareNoSlotAndNoKey(t *testing.T) {
	t.Parallel()
	w := newWorldWith(t, wallet.NetworkOptions{Quota: 2})
	d := w.depot()
	first := w.member("Maker", bothRoles).at(d)
	second := first.twin()
	slots := map[uint64]bool{}
	for _, a := range []*actor{first, second} {
		a.node.submit = func(payload []byte) error {
			slot := must(tp.Parse(payload)).Role.Slot
			if slots[slot] {
				t.Errorf("the slot %d is signed for twice", slot)
			}
			slots[slot] = true
			return w.ledger.Submit(ctx, payload)
		}
	}
	for round := range 8 { // in half of them, both first draw the same slot
		clear(slots)
		var theirs *lot
		d.once(box.Append, func() { theirs = second.publish(fmt.Sprint("theirs", round), tins(1)) })
		built := 0
		first.reopenWith(wallet.Options{Ledger: first.node, Store: d, Progress: func(int, int) { built++ }})
		ours := first.publish(fmt.Sprint("ours", round), tins(1))
		if w.owner(ours.Asset) == w.owner(theirs.Asset) || built != 1 {
			t.Fatalf("the two have one key, or the entries were made %d times", built)
		}
		wantError(t, errOf(second.tryPublish("third", tins(1))), "used its quota")
		must(w.admin.AdvanceEpoch(ctx))
	}
}

func TestAMachineThatIsOvertakenStartsOver(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d := w.depot()
	first, buyer, other := w.member("Maker", bothRoles).at(d), w.stranger(), w.stranger()
	second := first.twin()

	var theirs string
	d.once(box.Append, func() { theirs = second.address() })
	wantEqual(t, "the standing address", first.address(), theirs)

	var lot *lot
	d.once(box.Append, func() { lot = second.publish("lot", tins(3)) })
	wantEqual(t, "the same publication", first.publish("lot", tins(3)).Asset, lot.Asset)

	d.once(box.Append, func() { second.split(lot.Asset, "theirs", "T0") })
	first.split(lot.Asset, "ours", "T1")

	d.once(box.Append, func() { must(second.trySend(buyer, lot.Asset)) })
	wantError(t, errOf(first.trySend(other, lot.Asset)), "on its way")
	wantEqual(t, "what the other got", len(other.receive().Received), 0)
}

func TestUrgentCallsWaitForNoStoreAndNoTurn(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d := w.depot()
	maker, buyer := w.member("Maker", bothRoles).at(d), w.stranger()
	lot := maker.publish("lot", tins(2))
	phrase := maker.phrase()
	must(maker.trySend(buyer, lot.Asset))

	// Another command has the wallet's turn, and the store never answers it.
	stuck, end := context.WithCancel(ctx)
	waits, ended := make(chan struct{}, 8), make(chan error)
	d.before = func(ctx context.Context, _ box.Call) error {
		waits <- struct{}{}
		<-ctx.Done()
		return ctx.Err()
	}
	go func() { ended <- errOf(maker.ReceiveCode(stuck)) }()
	<-waits
	ok(maker.Cancel(ctx, lot.Asset))
	ok(maker.Flag(ctx, lot.Asset, wallet.Stolen))
	ok(maker.RecallSerials(ctx, lot.Asset, []string{"T0"}))
	end()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Errorf("the other command ended with %v", err)
	}
	buyer.want(origin.Flagged, lot.label(0), origin.Stolen, origin.Recalled)

	// The journal already had the key that the goods were taken back to.
	ok(must(w.tryRecover(phrase, wallet.Options{})).Flag(ctx, lot.Asset, wallet.Clear))
}

func TestRecoveryTrustsOnlyTheJournalsNetwork(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker := w.member("Maker", bothRoles)
	phrase := maker.phrase()
	second := must(w.stranger().CreateNetwork(ctx, wallet.NetworkOptions{}))
	wantEqual(t, "network", maker.twin().Settings().Network, maker.Settings().Network)

	dir := filepath.Join(t.TempDir(), "new")
	settings := wallet.Settings{Ledger: []string{w.dir}, Network: second}
	wantError(t, errOf(wallet.Recover(ctx, dir, phrase, settings, wallet.Options{Force: true})), "and not on "+second.String())
	settings = wallet.Settings{Ledger: []string{newWorld(t).dir}, Stores: []string{w.dir}}
	wantError(t, errOf(wallet.Recover(ctx, dir, phrase, settings, wallet.Options{})), "does not hold the network")
	if _, err := wallet.Recover(ctx, dir, strings.Replace(phrase, " ", "", 1), settings, wallet.Options{}); !errors.Is(err, wallet.ErrInput) {
		t.Errorf("a damaged phrase gives %v", err)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("a refused recovery left a folder")
	}
}

func TestAJournalMovesWithAllThatOtherMachinesHaveWritten(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	first := w.member("Maker", bothRoles)
	phrase, second := first.phrase(), first.twin()
	lot, there, alias := second.publish("lot", tins(2)), t.TempDir(), filepath.Join(t.TempDir(), "alias")
	move := func(a *actor, store string) error {
		return a.Configure(ctx, wallet.Settings{Ledger: []string{w.dir}, Stores: []string{store, w.dir}})
	}
	ok(move(first, there))
	first.log(lot.Asset, "There")
	wantError(t, errOf(second.ReceiveCode(ctx)), "has moved to "+there)

	// One store under two names does not lose its journal to itself.
	ok(os.Symlink(there, alias))
	ok(move(first, alias))
	ok(move(second, there))
	second.log(lot.Asset, "Still there")

	// Back home, the old records do not undo what came since.
	sent := second.split(lot.Asset, "sub", "T0")
	must(second.Send(ctx, []entries.Address{lot.Asset}, w.admin.address(), wallet.SendOptions{}))
	ok(move(first, w.dir))
	heir := must(w.tryRecover(phrase, wallet.Options{}))
	wantEqual(t, "the batch", heir.state(lot.Asset), wallet.OnItsWay)
	wantEqual(t, "the sub-batch", heir.state(sent), wallet.Held)
	wantError(t, move(second, t.TempDir()), "has moved to "+w.dir)

	// A store that is gone holds nobody up.
	gone := t.TempDir()
	ok(move(heir, gone))
	heir.reopenWith(wallet.Options{Ledger: heir.node})
	ok(os.RemoveAll(gone))
	ok(move(heir, t.TempDir()))
	if heir.log(sent, "Rescued"); !heir.warned("could not be closed") {
		t.Error("no word of the other machines")
	}
}

func TestAnEnrolmentWaitsForNoJournalAndIsRecovered(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d := w.depot()
	maker := w.member("Maker", bothRoles).at(d)
	maker.phrase()
	d.before = func(context.Context, box.Call) error { return errFault }
	host := w.host(publicRules, maker)
	d.before = nil
	maker.code()
	heir := maker.twin().using(host.URL)
	heir.publish("listed", tins(1))
	ok(heir.Unenroll(host.URL))
	heir.publish("anonymous", tins(1))
	if writes := host.take().writes; len(writes) != 2 || writes[0].Listed == nil || writes[1].Listed != nil {
		t.Errorf("the recovered wallet wrote as %+v", writes)
	}
}

func TestABackupWithoutAJournalNamesItsLostHandOvers(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	maker.hand(maker.publish("early", tins(1)).Asset, buyer)
	code, backup := buyer.code(), filepath.Join(t.TempDir(), "backup")
	ok(buyer.Backup(ctx, backup))
	file := must(maker.Transfer(ctx, maker.publish("late", tins(1)).Asset, code, wallet.TransferOptions{}))
	dir := t.TempDir()
	ok(wallet.Restore(backup, dir, wallet.Options{}))
	restored := must(wallet.Open(dir, wallet.Options{}))
	defer restored.Close()
	if lacks := must(restored.CatchUp(ctx)).Lacks; len(lacks) != 1 || !strings.Contains(lacks[0], "(codes: 1)") {
		t.Errorf("it lacks %q", lacks)
	}
	must(restored.Accept(ctx, file))
	wantEqual(t, "what it lacks then", len(must(restored.CatchUp(ctx)).Lacks), 0)
}

func TestASaleThatLostToAnotherMachinesGivesNoCode(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	first, buyer := w.member("Shop", bothRoles), w.stranger()
	second, lot := first.twin(), first.publish("lot", tins(2)).Asset
	first.node.submit = func(payload []byte) error {
		second.node.submit = func([]byte) error { return errFault }
		wantError(t, errOf(second.Sell(ctx, lot, []string{"T0", "T1"})), "outcome is unknown")
		return w.ledger.Submit(ctx, payload)
	}
	buyer.take([]byte(must(first.Sell(ctx, lot, []string{"T0"}))[0].Claim))
	second.node.submit = nil
	wantError(t, errOf(second.Sell(ctx, lot, []string{"T0", "T1"})), `"T0" cannot be sold`)
}

func TestASecondStoreLeavesTheJournalWhereItIs(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	first := w.member("Maker", bothRoles)
	first.phrase()
	second, settings := first.twin(), first.Settings()
	settings.Stores = append(settings.Stores, t.TempDir())
	ok(first.Configure(ctx, settings))
	wantEqual(t, "stores", len(first.Settings().Stores), len(settings.Stores))
	second.publish("lot", tins(1))
	wantEqual(t, "batches of the other machine", len(must(first.List(ctx))), 1)
}
