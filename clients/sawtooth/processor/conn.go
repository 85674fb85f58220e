package processor

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/go-zeromq/zmq4"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
)

// conn is one connection to a validator, on which both sides start requests.
// It is never reconnected: its first error ends it and every call waiting on it.
//
// It uses zmq4's connection and not its socket, which has no deadlines and
// drops messages silently once the peer is gone.
type conn struct {
	tcp     net.Conn
	zmq     *zmq4.Conn
	timeout time.Duration

	alive context.Context // its cause says why the connection ended
	end   context.CancelCauseFunc

	sending sync.Mutex
	calls   sync.Map // callKey → chan []byte
}

type callKey struct {
	reply wire.Type
	id    string
}

// dial connects under a new identity. A validator does not answer one that it
// still takes for another connection's.
func dial(ctx context.Context, address string, timeout time.Duration) (*conn, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	tcp, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { tcp.Close() })
	zmq, err := handshake(tcp, rand.Text())
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		tcp.Close()
		return nil, fmt.Errorf("%s does not answer as a validator's component port: %w", address, err)
	}
	c := &conn{tcp: tcp, zmq: zmq, timeout: timeout}
	c.alive, c.end = context.WithCancelCause(context.Background())
	return c, nil
}

func (c *conn) close(cause error) {
	c.end(cause)
	c.tcp.Close()
}

// read routes messages until the connection ends. Requests wait for the state
// replies that read delivers, so onProcess must not block.
func (c *conn) read(onProcess func(wire.Message)) {
	for {
		frames, err := c.zmq.RecvMsg()
		if err != nil {
			c.close(fmt.Errorf("connection lost: %w", err))
			return
		}
		if frames.Type == zmq4.CmdMsg || len(frames.Frames) != 1 {
			continue
		}
		m, err := wire.DecodeMessage(frames.Frames[0])
		switch {
		case err != nil:
			c.close(err)
			return
		case m.Type == wire.TypePing:
			go c.reply(m, nil) //nolint:errcheck // a failed send closes the connection
		case m.Type == wire.TypeProcess:
			onProcess(m)
		default:
			if waiting, ok := c.calls.LoadAndDelete(callKey{m.Type, m.ID}); ok {
				waiting.(chan []byte) <- m.Content
			}
		}
	}
}

func (c *conn) send(m wire.Message) error {
	frame := zmq4.NewMsg(m.Encode())
	c.sending.Lock()
	defer c.sending.Unlock()
	err := c.tcp.SetWriteDeadline(time.Now().Add(c.timeout))
	if err == nil {
		err = c.zmq.SendMsg(frame)
	}
	if err != nil {
		c.close(fmt.Errorf("connection lost: %w", err))
	}
	return err
}

func (c *conn) reply(to wire.Message, content []byte) error {
	return c.send(wire.Message{Type: to.Type.Reply(), ID: to.ID, Content: content})
}

// call sends a request and returns the content of its reply. A validator does
// not answer what it cannot handle, hence the deadline.
func (c *conn) call(request wire.Type, content []byte) ([]byte, error) {
	key, waiting := callKey{request.Reply(), rand.Text()}, make(chan []byte, 1)
	c.calls.Store(key, waiting)
	defer c.calls.Delete(key)
	if err := c.send(wire.Message{Type: request, ID: key.id, Content: content}); err != nil {
		return nil, err
	}
	select {
	case reply := <-waiting:
		return reply, nil
	case <-c.alive.Done():
		return nil, context.Cause(c.alive)
	case <-time.After(c.timeout):
		return nil, fmt.Errorf("the validator did not answer within %s", c.timeout)
	}
}

// command makes a call whose reply holds only a status.
func (c *conn) command(request wire.Type, content []byte) error {
	reply, err := c.call(request, content)
	if err != nil {
		return err
	}
	status, err := wire.DecodeStatus(reply)
	if err == nil && status != wire.StatusOK {
		err = fmt.Errorf("the validator answered with status %d", status)
	}
	return err
}
