package processor

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"
)

// wholeFrames shows zmq4 a frame only once all of it has arrived. zmq4 sets
// aside whatever length a header claims, so nine bytes could end the process.
type wholeFrames struct {
	net.Conn
	greeted bool
	ready   bytes.Buffer
}

func (w *wholeFrames) Read(p []byte) (int, error) {
	if w.ready.Len() == 0 && len(p) > 0 {
		if err := w.fill(); err != nil {
			w.ready.Reset()
			return 0, err
		}
	}
	return w.ready.Read(p)
}

// fill reads ZMTP's greeting, or else one frame.
func (w *wholeFrames) fill() error {
	const greetingSize, longFlag = 64, 0x02
	w.ready = bytes.Buffer{} // one large frame must not pin its memory
	if !w.greeted {
		w.greeted = true
		return w.take(greetingSize)
	}
	if err := w.take(2); err != nil {
		return err
	}
	size := uint64(w.ready.Bytes()[1])
	if w.ready.Bytes()[0]&longFlag != 0 {
		if err := w.take(7); err != nil {
			return err
		}
		size = binary.BigEndian.Uint64(w.ready.Bytes()[1:])
	}
	if size > math.MaxInt32 {
		return fmt.Errorf("it announces a frame of %d bytes, more than any protobuf message has", size)
	}
	return w.take(int64(size))
}

func (w *wholeFrames) take(n int64) error {
	_, err := io.CopyN(&w.ready, w.Conn, n)
	return err
}

// handshake opens ZMTP as a DEALER. zmq4 panics if a length in the peer's
// metadata runs past its frame.
func handshake(tcp net.Conn, identity string) (zmq *zmq4.Conn, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("its handshake is malformed")
		}
	}()
	return zmq4.Open(&wholeFrames{Conn: tcp}, null.Security(), zmq4.Dealer, zmq4.SocketIdentity(identity), false, nil)
}
