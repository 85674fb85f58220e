package wallets

import (
	"os"
	"slices"

	"github.com/spoqchain/spoq/wallet"
)

// protect gives a party its phrase and a first backup, unless it has them.
func (w *world) protect(p *party) {
	if p.phrase != "" {
		return
	}
	var err error
	p.phrase, err = w.at(p).Phrase(w.ctx)
	w.check(err)
	w.backUp(p)
}

func (w *world) backUp(p *party) {
	w.protect(p)
	file := w.path(w.name("backup"))
	w.check(w.at(p).Backup(w.ctx, file))
	p.backups = append(p.backups, file)
}

// wipe deletes all of a party's folders.
func (w *world) wipe(p *party) {
	w.protect(p)
	for _, m := range p.machines {
		w.check(m.Close())
		w.check(os.RemoveAll(m.dir))
		m.Wallet = nil
	}
	p.machines = nil
}

// addMachine recovers a party's wallet on a further one.
func (w *world) addMachine(p *party) *machine {
	w.protect(p)
	m := w.newMachine(p)
	var err error
	m.Wallet, err = wallet.Recover(w.ctx, m.dir, p.phrase, w.settings(p), w.options(m))
	w.check(err)
	w.met["recoveries"]++
	return m
}

func (w *world) recoverFromPhrase(p *party) *machine {
	w.wipe(p)
	return w.addMachine(p)
}

func (w *world) restoreBackup(p *party) *machine {
	w.wipe(p)
	m := w.newMachine(p)
	w.check(wallet.Restore(pick(w, p.backups), m.dir, wallet.Options{}))
	w.open(m)
	w.met["restorations"]++
	if m.Settings().Stores[0] != p.stores[0] {
		w.follow(m)
	}
	backlog, err := m.CatchUp(w.ctx)
	if w.check(err); !backlog.Journal {
		w.Fatalf("the backup of %s knows of no journal", p.name)
	}
	return m
}

func (w *world) moveJournal(p *party) {
	w.protect(p)
	p.stores = []string{p.stores[1], p.stores[0]}
	machines := shuffled(w, p.machines)
	w.check(machines[0].Configure(w.ctx, w.settings(p)))
	for _, m := range machines[1:] {
		w.follow(m)
	}
	// Otherwise senders go on using the inbox in the other store.
	if w.oneIn(2) {
		w.advertise(p)
	}
}

// follow gives the journal's new store to a machine, which must not write before.
func (w *world) follow(m *machine) {
	if _, err := m.ReceiveCode(w.ctx); err == nil {
		w.Fatalf("%s writes to a journal that has moved", m.wire.party.name)
	}
	w.check(m.Configure(w.ctx, w.settings(m.wire.party)))
}

// A mishap is what becomes of a payload whose wire breaks, and then of its wallet.
type mishap struct{ payload, wallet string }

func allMishaps() (all []mishap) {
	for _, payload := range []string{"dropped", "unanswered", "late"} {
		for _, wallet := range []string{"kept", "recovered", "restored"} {
			all = append(all, mishap{payload, wallet})
		}
	}
	return all
}

func (m mishap) String() string { return "payload " + m.payload + ", wallet " + m.wallet }

// A command is something that a user has a machine do.
type command func(*machine) error

// do has a party run a command to its end, often through a mishap.
func (w *world) do(p *party, run command) {
	w.Helper()
	if m, _ := w.try(p, 1, run); m != nil {
		w.check(run(m))
	}
}

// doOnce is do for a command that only the machine that ran it can tell from a new
// one. On another, the user sees that it is done.
func (w *world) doOnce(p *party, run command) {
	w.Helper()
	if m, doneElsewhere := w.try(p, 1, run); m != nil && !doneElsewhere {
		w.check(run(m))
	}
}

// try runs a command, and may break the wire at one of its first payloads. Then it
// returns the machine on which the user goes on.
func (w *world) try(p *party, payloads int, run command) (next *machine, doneElsewhere bool) {
	w.Helper()
	w.reserve(p, 2)
	m := w.at(p)
	if len(w.mishaps) == 0 || w.oneIn(2) {
		w.check(run(m))
		return nil, false
	}
	h := w.mishaps[0]
	if h.wallet != "kept" {
		w.protect(p)
	}
	m.wire.breakIn = 1 + w.random.IntN(payloads)
	err := run(m)
	caught := m.wire.mend()
	if caught == nil { // it had no need of the ledger
		w.check(err)
		return nil, false
	} else if err == nil {
		w.Fatalf("%s reports success, and has seen none", p.name)
	}
	w.mishaps = slices.Delete(w.mishaps, 0, 1)
	w.note(h.String())
	if h.payload == "unanswered" {
		w.check(w.witness.count(w.ledger.Submit(w.ctx, caught)))
	}
	switch h.wallet {
	case "recovered":
		m = w.recoverFromPhrase(p)
	case "restored":
		m = w.restoreBackup(p)
	}
	if h.payload == "late" {
		w.check(w.witness.count(w.ledger.Submit(w.ctx, caught)))
	}
	return m, h.payload != "dropped" && h.wallet != "kept"
}

// outage takes the stores down for the commands that must not need one.
func (w *world) outage() {
	p := w.producer()
	w.protect(p)
	root, other := w.publish(p), w.publish(p)
	w.send(other, w.someone(0, p), false)
	m := w.at(p)
	w.compare(m) // no machine can learn from its twin without a store
	w.setDown(true, m)
	if _, err := m.ReceiveCode(w.ctx); err == nil {
		w.Fatal("a key was handed out that the journal cannot have")
	}
	w.check(m.Recall(w.ctx, root.address))
	w.check(m.Flag(w.ctx, root.address, wallet.Stolen))
	w.check(m.Cancel(w.ctx, other.address))
	root.recalled, root.stolen, other.offer = true, true, nil
	if !w.record(root).Stolen || !w.isRecalled(root) {
		w.Fatal("the ledger lacks what was done while the stores were down")
	}
	w.setDown(false, m)
	if w.oneIn(2) {
		w.compare(w.recoverFromPhrase(p))
	}
}
