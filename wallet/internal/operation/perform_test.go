package operation

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/cryptotest"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

func TestThePayloadItsKeysAndItsSlotAreStoredBeforeAnyoneSeesThem(t *testing.T) {
	w := newWorld(t)
	j, delivered := w.publish(), 0
	j.Deliver = func(op *Operation) error {
		delivered++
		w.wantCounts(t, 1, 0)
		if !bytes.Equal(w.stored(j).Payload, op.Payload) || len(must(keystore.Owners.All(w.Keys))) != 1 || len(must(keystore.Slots.All(w.Keys))) != 1 {
			t.Error("the operation was delivered before all of it was stored")
		}
		return nil
	}
	w.wantOurs(t, must(w.Perform(t.Context(), j)))
	if delivered != 1 {
		t.Errorf("it was delivered %d times", delivered)
	}
}

func TestAJobIsDoneOnceHoweverOftenItIsAskedFor(t *testing.T) {
	const askers = 4
	w := newWorld(t)
	j, delivered := w.publish(), map[entries.Address]int{}
	j.Deliver = func(op *Operation) error {
		delivered[op.Asset]++
		return nil
	}
	var group sync.WaitGroup
	for range askers {
		group.Go(func() { must(w.Perform(t.Context(), j)) })
	}
	group.Wait()
	w.wantCounts(t, 1, 1)
	if delivered[w.stored(j).Asset] != askers {
		t.Errorf("the deliveries are %v", delivered)
	}
}

func TestAnInterruptedJobSendsTheSamePayloadAgain(t *testing.T) {
	w := newWorld(t)
	j := w.publish()
	j.Repeatable = true
	first := w.interrupt(t, j)
	w.wantOurs(t, must(w.Perform(t.Context(), j)))
	w.wantCounts(t, 1, 2)
	if !bytes.Equal(w.node.sent[1], first.Payload) {
		t.Error("another payload was sent")
	}
}

func TestARepeatableJobIsForgottenOnlyOnceItIsKnownToBeDone(t *testing.T) {
	w := newWorld(t)
	j := w.publish()
	j.Repeatable = true
	first := w.interrupt(t, j)
	check(w.node.Ledger.Submit(t.Context(), first.Payload)) // it arrives late

	w.folder.Exec(`CREATE TRIGGER keep BEFORE DELETE ON records BEGIN SELECT RAISE(ABORT, 'disk full'); END`)
	wantError(t, wallettest.Err(w.Perform(t.Context(), j)), "disk full")
	w.folder.Exec(`DROP TRIGGER keep`)
	if op := must(w.Perform(t.Context(), j)); op.Asset != first.Asset || w.stored(j) != nil {
		t.Fatalf("got %v for %v, and %v is still stored", op.Asset, first.Asset, w.stored(j))
	}
	w.wantCounts(t, 1, 1)
	w.wantOurs(t, must(w.Perform(t.Context(), j)))
	w.wantCounts(t, 2, 2)
}

func TestANewJobNeverResumes(t *testing.T) {
	w := newWorld(t)
	w.node.before = func(*tp.Payload) error { return errDown }
	wantError(t, w.anew(t, w.publish().Prepare), "down")
	w.node.before = nil
	check(w.anew(t, w.publish().Prepare))
	check(w.anew(t, func(ledger.Moment) (*Draft, error) { return nil, nil }))
	w.wantCounts(t, 2, 2)
}

func TestNothingIsSentAfterAStepFails(t *testing.T) {
	edit := func(j *Job, change func(*Draft) error) {
		prepare := j.Prepare
		j.Prepare = func(now ledger.Moment) (*Draft, error) {
			d := must(prepare(now))
			return d, change(d)
		}
	}
	for name, c := range map[string]struct {
		spoil  func(*world, *Job)
		want   string
		stored bool
	}{
		"the lock":        {spoil: func(w *world, _ *Job) { check(os.Mkdir(filepath.Join(string(w.folder), "turn.lock"), 0o700)) }, want: "turn.lock"},
		"the preparation": {spoil: func(_ *world, j *Job) { edit(j, func(*Draft) error { return errDown }) }, want: "down"},
		"the membership":  {spoil: func(w *world, _ *Job) { w.Must(w.Govern(w.Revoke(w.member))) }, want: "no present member"},
		"the slot": {spoil: func(w *world, _ *Job) {
			w.Must(w.Govern(&tp.Quota{Counter: w.Counter(), Quota: 1}))
			check(w.anew(t, w.publish().Prepare))
			w.node.sent = nil
		}, want: "used its quota"},
		"the payload's shape": {spoil: func(_ *world, j *Job) {
			edit(j, func(d *Draft) error { d.Role = 0; return nil })
		}, want: "role"},
		"the write": {spoil: func(w *world, _ *Job) {
			check(w.Keys.Put(keystore.Configs.Row(w.Keys, w.ID, *w.Config())))
			w.folder.RefuseWrites()
		}, want: "disk full"},
		"the delivery": {spoil: func(_ *world, j *Job) { j.Deliver = func(*Operation) error { return errDown } }, want: "down", stored: true},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			j := w.publish()
			c.spoil(w, &j)
			wantError(t, wallettest.Err(w.Perform(t.Context(), j)), c.want)
			if len(w.node.sent) != 0 || (w.stored(j) != nil) != c.stored {
				t.Errorf("%d payloads were sent, and %v is stored", len(w.node.sent), w.stored(j))
			}
		})
	}
}

func TestAnEarlierOperationInDoubtIsNeitherSentNorReplaced(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*world, *Job)
		want  string
	}{
		"its record is damaged": {func(w *world, _ *Job) { wallettest.Damage(w.folder, operationTable) }, "damaged"},
		"its payload is unreadable": {func(w *world, j *Job) {
			check(w.Keys.Put(operationTable.Row(w.Keys, j.Intent, Operation{Payload: []byte("junk")})))
		}, "payload"},
		"its asset cannot be read": {func(w *world, j *Job) { w.failAt(w.stored(*j).Asset) }, "down"},
		"the ring cannot be read":  {func(w *world, _ *Job) { w.failAt(w.ID.Ring(entries.Producer)) }, "down"},
		"the job objects": {func(_ *world, j *Job) {
			j.Recheck = func(ledger.Moment, *Operation) error { return errors.New("no longer wanted") }
		}, "no longer wanted"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			j := w.publish()
			w.interrupt(t, j)
			c.spoil(w, &j)
			wantError(t, wallettest.Err(w.Perform(t.Context(), j)), c.want)
			w.wantCounts(t, 1, 1)
		})
	}
}

func TestAnOperationWhoseAuthorHasNewKeysIsMadeAnew(t *testing.T) {
	w := newWorld(t)
	j := w.publish()
	first := w.interrupt(t, j)
	w.rotate()
	w.wantOurs(t, must(w.Perform(t.Context(), j)))
	w.wantCounts(t, 2, 2)
	if w.node.State[first.Asset] != nil || len(must(keystore.Owners.All(w.Keys))) != 2 {
		t.Error("the first operation took effect, or its key is gone")
	}
}

func TestAnOutdatedRingSignatureIsMadeAgainForTheSameCalls(t *testing.T) {
	for code, outdate := range map[tp.Code]func(*world, *tp.Payload){
		tp.CodeStaleRing: func(w *world, _ *tp.Payload) { w.Join("Bolt", entries.Producer) },
		tp.CodeEpoch:     func(w *world, _ *tp.Payload) { w.Must(w.Govern(&tp.Epoch{Counter: w.Counter()})) },
		tp.CodeQuota:     func(w *world, p *tp.Payload) { w.Must(w.Govern(&tp.Quota{Counter: w.Counter(), Quota: p.Role.Slot})) },
		tp.CodeSlotUsed: func(w *world, p *tp.Payload) {
			fromACopy := w.Draft(w.Create())
			fromACopy.Role.Slot = p.Role.Slot
			w.Must(w.Sign(w.member, fromACopy))
		},
	} {
		t.Run(string(code), func(t *testing.T) {
			cryptotest.SetGlobalRandom(t, 1) // for a first slot above 0
			w := newWorld(t)
			j := w.publish()
			first := w.interrupt(t, j)
			outdate(w, must(tp.Parse(first.Payload)))
			if _, err := w.node.Try(first.Payload); testnet.Code(err) != code {
				t.Fatalf("the ledger answers %v", err)
			}
			op := must(w.Perform(t.Context(), j))
			w.wantOurs(t, first)
			w.wantCounts(t, 1, 3)
			if !bytes.Equal(op.Payload, w.node.sent[2]) || !bytes.Equal(op.Payload, w.stored(j).Payload) || len(must(keystore.Slots.All(w.Keys))) != 2 {
				t.Error("the new signature or its slot was not stored")
			}
		})
	}
}

func TestANodeThatKeepsRefusingCostsFewSlots(t *testing.T) {
	for name, c := range map[string]struct {
		code    tp.Code
		recheck error
		want    string
		sent    int
	}{
		"no signature would help": {tp.CodeExists, nil, "the ledger refused", 1},
		"another one might":       {tp.CodeSlotUsed, nil, "the ledger refused", 16},
		"the job objects by then": {tp.CodeSlotUsed, errors.New("no longer wanted"), "no longer wanted", 1},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.node.before = func(*tp.Payload) error { return &tp.Refusal{Code: c.code} }
			j := w.publish()
			j.Recheck = func(ledger.Moment, *Operation) error { return c.recheck }
			wantError(t, wallettest.Err(w.Perform(t.Context(), j)), c.want)
			w.wantCounts(t, 1, c.sent)
			if spent := len(must(keystore.Slots.All(w.Keys))); spent != c.sent {
				t.Errorf("%d slots are spent", spent)
			}
		})
	}
}

func TestADeliveredCallThatCameTooEarlyIsNotCalledRefused(t *testing.T) {
	w := newWorld(t)
	owner, create := w.Outsider("", 0), w.Create()
	create.Owner = owner.Signer().Public()
	root := w.ID.Root(create.BatchKey)
	transfer := &tp.Transfer{Target: tp.Target{Asset: root, Seq: 1, Index: 1}, To: w.Key()}
	j := Job{Deliver: func(*Operation) error { return nil }, Prepare: func(ledger.Moment) (*Draft, error) {
		return &Draft{Operation: Operation{Signer: owner.Signing}, Calls: []tp.Call{transfer}}, nil
	}}
	signed := func(call tp.Call) []byte {
		p := &tp.Payload{Network: w.ID, Calls: []tp.Call{call}}
		p.Sign(owner.Signer())
		return p.Encode()
	}
	for _, catchUp := range []func(){
		func() { w.Do(w.member, create) },
		func() { check(w.node.Ledger.Submit(t.Context(), signed(w.Log(root)))) },
	} {
		err := wallettest.Err(w.Perform(t.Context(), j))
		if wantError(t, err, "the outcome is unknown"); testnet.Code(err) != "" {
			t.Errorf("%v is a refusal", err)
		}
		catchUp()
	}
	// The same payload is valid now, and only a rival makes its refusal final.
	must(w.node.Try(w.node.sent[0]))
	w.node.before = func(*tp.Payload) error { return w.node.Ledger.Submit(t.Context(), signed(w.Log(root))) }
	if err := wallettest.Err(w.Perform(t.Context(), j)); testnet.Code(err) != tp.CodeSequence {
		t.Errorf("after a rival: %v", err)
	}
}

func (w *world) anew(t *testing.T, prepare func(ledger.Moment) (*Draft, error)) error {
	return wallettest.Err(w.Perform(t.Context(), Anew(prepare)))
}
