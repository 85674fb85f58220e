package sawtoothtest

import (
	"context"
	"crypto/rand"
	"net"
	"slices"
	"unicode/utf8"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"
)

// Message types. A reply's is one more than its request's.
const (
	typeRegister   = 1
	typeUnregister = 3
	typeProcess    = 5
	typeGet        = 7
	typeSet        = 9
	typePing       = 700
)

const (
	statusOK            = 1
	statusUnauthorized  = 2
	statusInternalError = 3
)

// peer is one connection to the component port.
type peer struct {
	tcp           net.Conn
	outbox        chan message
	families      []string // name and version
	dead, dropped bool     // the connection has ended; the validator has noticed
	replies       map[string]message
	working       int
}

func (p *peer) send(kind uint64, id string, content message) {
	if !p.dead {
		p.outbox <- message(nil).withNumber(1, kind).withText(2, id).withBytes(3, content)
	}
}

// execution is the context of one transaction.
type execution struct {
	Transaction
	base, writes map[string][]byte
}

// Verdict is a processor's last word on a transaction.
type Verdict struct {
	Valid   bool
	Writes  map[string][]byte
	Message string
	Data    []byte
}

func (v *Validator) accept(ctx context.Context, listener net.Listener) {
	context.AfterFunc(ctx, func() { listener.Close() })
	for {
		tcp, err := listener.Accept()
		if err != nil {
			return
		}
		context.AfterFunc(ctx, func() { tcp.Close() })
		v.goroutines.Go(func() { v.serve(tcp) })
	}
}

func (v *Validator) serve(tcp net.Conn) {
	defer tcp.Close()
	conn, err := zmq4.Open(tcp, null.Security(), zmq4.Router, nil, true, nil)
	if err != nil {
		return
	}
	p := &peer{tcp: tcp, outbox: make(chan message, 1<<12), replies: map[string]message{}}
	defer close(p.outbox)
	v.goroutines.Go(func() {
		for m := range p.outbox {
			_ = conn.SendMsg(zmq4.NewMsg(m)) // the reader meets the same error
		}
	})
	v.update(func() {
		identity := conn.Peer.Meta["Identity"]
		if v.peers[identity] != nil {
			v.t.Errorf("the identity %q was used twice", identity)
		}
		v.peers[identity] = p
	})
	for {
		frames, err := conn.RecvMsg()
		if err != nil {
			v.update(func() { v.disconnect(p) })
			return
		}
		if len(frames.Frames) != 1 {
			continue
		}
		if hook := v.present().BeforeUnregistering; hook != nil && message(frames.Frames[0]).number(1) == typeUnregister {
			hook()
		}
		v.update(func() { v.receive(p, frames.Frames[0]) })
	}
}

func (v *Validator) disconnect(gone *peer) {
	gone.dead = true
	for _, p := range v.peers {
		if p.dead && (p.working > 0 || !v.options.KeepDead) {
			p.dropped = true
			v.unregister(p)
		}
	}
}

func (v *Validator) unregister(p *peer) {
	v.processors = slices.DeleteFunc(v.processors, func(other *peer) bool { return other == p })
}

func (v *Validator) receive(p *peer, frame message) {
	kind, id, content := frame.number(1), frame.text(2), frame.bytes(3)
	var reply message
	switch kind {
	case typeRegister:
		if !slices.Contains(v.processors, p) {
			v.processors, p.families = append(v.processors, p), nil
			v.counts.Registrations++
		}
		p.families = append(p.families, content.text(1)+" "+content.text(2))
		reply = reply.withNumber(1, statusOK)
	case typeUnregister:
		v.unregister(p)
		v.counts.Unregistrations++
		reply = reply.withNumber(1, statusOK)
	case typeGet:
		if v.strikes(SilentGet) {
			return
		}
		reply = v.get(content)
	case typeSet:
		if reply = v.set(content); v.strikes(CutAfterSet) {
			p.tcp.Close()
		}
	case typeProcess + 1:
		if !v.options.Version10 && !slices.Contains(v.processors, p) {
			v.t.Error("a processor answered after it had unregistered, which hangs a block")
			return
		}
		fallthrough
	case typePing + 1:
		p.replies[id] = content
		return
	default:
		return
	}
	p.send(kind+1, id, reply)
}

// get answers once for each address, in no particular order.
func (v *Validator) get(request message) (reply message) {
	e := v.contexts[request.text(1)]
	if e == nil || v.strikes(EmptyGet) {
		return reply.withNumber(2, statusOK)
	}
	values := map[string][]byte{}
	for _, address := range request.texts(2) {
		if !covers(e.Inputs, address) {
			return reply.withNumber(2, statusUnauthorized)
		}
		if values[address] = e.writes[address]; values[address] == nil {
			values[address] = e.base[address]
		}
	}
	for address, value := range values {
		reply = reply.withBytes(1, message(nil).withText(1, address).withBytes(2, value))
	}
	return reply.withNumber(2, statusOK)
}

// set keeps what it wrote before an address that it refuses.
func (v *Validator) set(request message) (reply message) {
	e := v.contexts[request.text(1)]
	if e == nil || v.strikes(EmptySet) {
		return reply.withNumber(2, statusOK)
	}
	for _, entry := range request.list(2) {
		if !covers(e.Outputs, entry.text(1)) {
			return message(nil).withNumber(2, statusUnauthorized)
		}
		e.writes[entry.text(1)] = entry.bytes(2)
		reply = reply.withText(1, entry.text(1))
	}
	return reply.withNumber(2, statusOK)
}

// call sends a request and waits, without the lock, for its reply.
func (v *Validator) call(p *peer, kind uint64, content message) (reply message, answered bool) {
	id := rand.Text()
	p.send(kind, id, content)
	v.wait(func() bool {
		reply, answered = p.replies[id]
		return answered || p.dropped
	})
	delete(p.replies, id)
	return reply, answered
}

// execute waits for a processor of the transaction's family, and repeats the
// request in the same context until there is a verdict or the validator is down.
func (v *Validator) execute(t Transaction, base map[string][]byte) Verdict {
	id, e := rand.Text(), &execution{t, base, map[string][]byte{}}
	v.contexts[id] = e
	defer func() { delete(v.contexts, id) }()
	header := message(nil).withText(3, t.Family).withText(4, t.Version).withText(5, t.Inputs...).withText(7, t.Outputs...).withText(10, t.Signer)
	request := message(nil).withBytes(1, append(header, t.Unknown...)).withBytes(2, t.Payload).withText(3, t.ID).withText(4, id)
	var turn int
	for v.wait(func() bool {
		turn = slices.IndexFunc(v.processors, func(p *peer) bool { return slices.Contains(p.families, t.Family+" "+t.Version) })
		return turn >= 0
	}) {
		p := v.processors[turn]
		v.processors = append(slices.Delete(v.processors, turn, turn+1), p)
		p.working++
		v.counts.Requests++
		v.changed.Broadcast()
		reply, answered := v.call(p, typeProcess, request)
		p.working--
		if !utf8.Valid(reply.bytes(2)) {
			v.t.Errorf("the verdict %q is not UTF-8, which halts a chain", reply.text(2))
		}
		switch status := reply.number(1); {
		case !answered && !v.options.Version10:
			v.wait(func() bool { return false })
		case !answered:
		case status == statusInternalError:
			v.counts.InternalErrors++
		case status == statusOK:
			return Verdict{Valid: true, Writes: e.writes}
		default:
			return Verdict{Message: reply.text(2), Data: reply.bytes(3)}
		}
	}
	return Verdict{}
}

// Try has a processor judge a transaction against the newest state, and commits
// nothing. Calls may overlap.
func (v *Validator) Try(t Transaction) (verdict Verdict) {
	v.update(func() { verdict = v.execute(t, v.head().state) })
	return verdict
}

// Ping pings every registered processor and returns how many answered.
func (v *Validator) Ping() (answers int) {
	v.update(func() {
		for _, p := range slices.Clone(v.processors) {
			if _, answered := v.call(p, typePing, nil); answered {
				answers++
			}
		}
	})
	return answers
}
