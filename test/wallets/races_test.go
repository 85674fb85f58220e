package wallets

import (
	"sync"

	"github.com/spoqchain/spoq/wallet"
)

// An order says which of two commands is to get there first.
type order int

const (
	first order = iota
	second
	unforced // both run at once
)

// A runner is a command on a machine.
type runner struct {
	*machine
	run command
}

func atSubmit(w *wire) *func()   { return &w.beforeSubmit }
func atSnapshot(w *wire) *func() { return &w.afterSnapshot }

// race runs two commands. To force an order, it holds the other one at a point of
// its wire for all the time that the winner needs.
func (w *world) race(o order, point func(*wire) *func(), runners ...runner) (errs [2]error) {
	var group sync.WaitGroup
	start := func(i order) { group.Go(func() { errs[i] = runners[i].run(runners[i].machine) }) }
	if o == unforced {
		start(first)
		start(second)
		group.Wait()
		return errs
	}
	held := runners[1-o]
	*point(held.wire) = func() {
		start(o)
		group.Wait()
	}
	if errs[1-o] = held.run(held.machine); *point(held.wire) != nil {
		w.Fatalf("a command ended before its race: %v", errs[1-o])
	}
	return errs
}

// contest is a race that exactly one can win.
func (w *world) contest(o order, point func(*wire) *func(), runners ...runner) (winner order) {
	w.Helper()
	errs := w.race(o, point, runners...)
	if errs[first] != nil {
		winner = second
	}
	if errs[winner] != nil || errs[1-winner] == nil || o != unforced && winner != o {
		w.Fatalf("the race in the order %d ends with %v", o, errs)
	}
	return winner
}

func (w *world) raceReceiveAndCancel(o order) {
	a := w.anyFree()
	to, sender := w.someone(0, a.holder), a.holder
	w.send(a, to, w.oneIn(2))
	w.raceCancel(o, "receive", a, to)
	w.compare(w.at(sender))
}

func (w *world) raceClaimAndCancel(o order) {
	a := w.sell(w.anyDivisible())
	w.raceCancel(o, "claim", a, w.someone(0, a.holder))
}

func (w *world) raceCancel(o order, rival string, a *asset, to *party) {
	offer := a.offer
	if w.contest(o, atSubmit, runner{w.at(to), w.receiving(offer, a)}, runner{w.at(a.holder), w.cancelling(a)}) == first {
		w.note(rival + " beats cancel")
	} else {
		w.note("cancel beats " + rival)
		a.offer = nil
	}
	w.taken(offer, to)
}

func (w *world) raceClaimants(o order) {
	a := w.sell(w.anyDivisible())
	one := w.someone(0, a.holder)
	claimants, claim := []*party{one, w.someone(0, a.holder, one)}, w.receiving(a.offer, a)
	winner := w.contest(o, atSubmit, runner{w.at(claimants[first]), claim}, runner{w.at(claimants[second]), claim})
	w.note([]string{"the first claimant wins", "the second claimant wins"}[winner])
	w.taken(a.offer, claimants[winner])
}

// twins returns two commands on two machines of one party.
func (w *world) twins(p *party, one, other command) []runner {
	if len(p.machines) == 1 {
		w.addMachine(p)
	}
	return []runner{{p.machines[0], one}, {p.machines[1], other}}
}

// together has two machines do what both can. Where the order is forced, the
// later one has read the journal and the ledger before the other starts.
func (w *world) together(o order, p *party, one, other command) {
	w.Helper()
	for _, err := range w.race(o, atSnapshot, w.twins(p, one, other)...) {
		w.check(err)
	}
}

func (w *world) twinsPublish(o order) {
	p := w.producer()
	_, one := w.publication(p)
	_, other := w.publication(p)
	w.reserve(p, 2)
	w.together(o, p, one, other)
}

func (w *world) twinsDivide(o order) {
	batch := w.anyDivisible()
	_, unpack := w.unpacking(batch)
	w.reserve(batch.holder, 3) // the later one signs again
	w.together(o, batch.holder, w.splitting(batch, pick(w, batch.serials)), unpack)
}

func (w *world) twinsReceive(o order) {
	parcel := w.sendAny(false).offer
	receive := func(m *machine) error {
		_, err := m.ReceiveInbox(w.ctx, wallet.ReceiveOptions{})
		return err
	}
	w.together(o, parcel.to, receive, receive)
	w.taken(parcel, parcel.to)
}

// twinsSend has two machines send one asset to different recipients.
func (w *world) twinsSend(o order) {
	a := w.anyFree()
	one := w.someone(0, a.holder)
	offers := []*offer{{to: one}, {to: w.someone(0, a.holder, one)}}
	send := func(o *offer) command { return w.sending([]*asset{a}, o.to.address, o, true) }
	winner := offers[w.contest(o, atSnapshot, w.twins(a.holder, send(offers[first]), send(offers[second]))...)]
	a.holder.contacts[winner.to] = winner.to.address
	w.offered(winner, a)
}
