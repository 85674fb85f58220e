package nodenet

import (
	"net"
	"slices"
	"sync"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// links are the proxies between peers, and the state of the wires behind them.
type links struct {
	mu      sync.Mutex
	side    []*Node // cut off from the others
	silent  bool    // the cut holds bytes back, and ends no connection
	delay   time.Duration
	open    map[*wire]bool
	closed  bool
	serving sync.WaitGroup
}

// A wire is one connection through a proxy.
type wire struct {
	from, to *Node
	ends     [2]net.Conn
}

func (w *wire) close() {
	w.ends[0].Close()
	w.ends[1].Close()
}

func (l *links) crosses(w *wire) bool {
	return slices.Contains(l.side, w.from) != slices.Contains(l.side, w.to)
}

// holds reports whether bytes must wait.
func (l *links) holds(w *wire) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.silent && !l.closed && l.crosses(w)
}

// change applies a change, and cuts the wires that it forbids.
func (l *links) change(apply func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	apply()
	for w := range l.open {
		if l.closed || l.crosses(w) && !l.silent {
			w.close()
		}
	}
}

func (n *Net) changeLinks(apply func()) {
	if !n.options.Links {
		n.t.Fatal("nodenet: partitions and delays need Options.Links")
	}
	n.links.change(apply)
}

// Partition cuts some nodes off from the others, in place of any earlier cut.
// Clients still reach them all.
func (n *Net) Partition(side ...*Node) {
	n.changeLinks(func() { n.links.side, n.links.silent = side, false })
}

// Silence is a Partition that no node is told of: connections stay open, and
// what was sent on them arrives after Heal.
func (n *Net) Silence(side ...*Node) {
	n.changeLinks(func() { n.links.side, n.links.silent = side, true })
}

// Heal ends a partition.
func (n *Net) Heal() { n.Partition() }

// Delay sets how long bytes take from one peer to another.
func (n *Net) Delay(oneWay time.Duration) { n.changeLinks(func() { n.links.delay = oneWay }) }

// proxy returns the address at which one node reaches another.
func (n *Net) proxy(from, to *Node) string {
	listener := testenv.Listen(n.t, testenv.Port(n.t))
	n.listeners = append(n.listeners, listener)
	n.links.serving.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			n.links.serving.Go(func() { n.links.carry(from, to, conn) })
		}
	})
	return listener.Addr().String()
}

func (l *links) carry(from, to *Node, in net.Conn) {
	out, err := net.Dial("tcp", to.peer)
	if err != nil {
		in.Close()
		return
	}
	w := &wire{from, to, [2]net.Conn{in, out}}
	l.change(func() { l.open[w] = true })
	var both sync.WaitGroup
	both.Go(func() { l.pump(w, in, out) })
	both.Go(func() { l.pump(w, out, in) })
	both.Wait()
	l.change(func() { delete(l.open, w) })
}

// pump copies one direction. It delays the bytes without slowing their flow.
func (l *links) pump(w *wire, from, to net.Conn) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	underway := make(chan chunk, 1024)
	l.serving.Go(func() {
		defer close(underway)
		for buffer := make([]byte, 64<<10); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			l.mu.Lock()
			due := time.Now().Add(l.delay)
			l.mu.Unlock()
			underway <- chunk{slices.Clone(buffer[:n]), due}
		}
	})
	for c := range underway {
		time.Sleep(time.Until(c.due))
		for l.holds(w) {
			time.Sleep(10 * time.Millisecond)
		}
		if _, err := to.Write(c.data); err != nil {
			w.close()
		}
	}
	w.close()
}
