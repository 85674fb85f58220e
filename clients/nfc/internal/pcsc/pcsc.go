// Package pcsc is a client for the socket of pcscd, the daemon of pcsc-lite.
// Every call ends with its context; after that the client is closed.
package pcsc

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"time"
)

// Client is one PC/SC context. It is not safe for concurrent use.
type Client struct {
	conn    net.Conn
	context uint32
}

// Dial connects to the socket $PCSCLITE_CSOCK_NAME, or else to the usual one.
func Dial(ctx context.Context) (*Client, error) {
	path := cmp.Or(os.Getenv("PCSCLITE_CSOCK_NAME"), "/run/pcscd/pcscd.comm")
	// Some daemons take only their own version and others any since 4.4. So
	// offer the oldest first, and accept a newer one in the reply.
	var version versionMessage
	for minor := int32(oldestMinor); minor <= newestMinor; minor++ {
		conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
		if err != nil {
			return nil, unreachable(runtime.GOOS, err)
		}
		c := &Client{conn: conn}
		version = versionMessage{Major: major, Minor: minor}
		if err = call(ctx, c, opVersion, &version); err == nil && version.Result == 0 {
			if err = c.establish(ctx); err == nil {
				return c, nil
			}
		}
		c.Close()
		if err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("pcscd speaks protocol %d.%d and refuses ours, %d.%d and %d.%d",
		version.Major, version.Minor, major, oldestMinor, major, newestMinor)
}

// unreachable explains a socket that does not answer on an operating system.
func unreachable(goos string, err error) error {
	if system, ok := map[string]string{"darwin": "macOS", "windows": "Windows"}[goos]; ok {
		return fmt.Errorf("spoq cannot use NFC readers on %s: it needs pcscd, and %[1]s has a smart card service of its own instead; use the reader on Linux", system)
	}
	return fmt.Errorf("cannot reach pcscd (%w); install and start it", err)
}

func (c *Client) establish(ctx context.Context) error {
	m := establishMessage{Scope: scopeSystem}
	err := call(ctx, c, opEstablish, &m)
	c.context = m.Context
	return outcome(err, m.Result)
}

// Close ends the context, and with it the connection to any card.
func (c *Client) Close() error {
	if err := c.conn.Close(); !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}

// Readers returns the names of the first 16 readers.
func (c *Client) Readers(ctx context.Context) ([]string, error) {
	var states [maxReaders]readerState
	err := c.exchange(ctx, func() error {
		if err := binary.Write(c.conn, binary.NativeEndian, header{Op: opReaders}); err != nil {
			return err
		}
		return binary.Read(c.conn, binary.NativeEndian, &states)
	})
	if err != nil {
		return nil, err
	}
	var names []string
	for _, s := range &states {
		if name, _, _ := bytes.Cut(s.Name[:], []byte{0}); len(name) > 0 {
			names = append(names, string(name))
		}
	}
	return names, nil
}

// Card is a connection to a card, inside a transaction.
type Card struct {
	client           *Client
	handle, protocol uint32
}

const pollInterval = 100 * time.Millisecond

// Await waits for a card on the reader, connects and begins a transaction.
func (c *Client) Await(ctx context.Context, reader string) (*Card, error) {
	for {
		card, err := c.connect(ctx, reader)
		if !mayPass(err) {
			return card, err
		}
		time.Sleep(pollInterval)
		// An attempt that the deadline cuts off would hide the reason.
		if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) < pollInterval {
			return nil, fmt.Errorf("%w; hold the tag to the reader and try again", err)
		}
	}
}

func (c *Client) connect(ctx context.Context, reader string) (*Card, error) {
	m := connectMessage{Context: c.context, Share: shareShared, Protocols: protocolAny}
	copy(m.Reader[:maxName-1], reader)
	if err := call(ctx, c, opConnect, &m); err != nil || m.Result != 0 {
		return nil, outcome(err, m.Result)
	}
	card, begin := &Card{c, m.Card, m.Protocol}, beginMessage{Card: m.Card}
	if err := call(ctx, c, opBegin, &begin); err != nil || begin.Result != 0 {
		_ = card.Disconnect(ctx) // the first error says more
		return nil, outcome(err, begin.Result)
	}
	return card, nil
}

// Disconnect ends the transaction and leaves the card as it is.
func (c *Card) Disconnect(ctx context.Context) error {
	m := disconnectMessage{Card: c.handle}
	err := call(ctx, c.client, opDisconnect, &m)
	return outcome(err, m.Result)
}

// Transmit exchanges one short APDU.
func (c *Card) Transmit(ctx context.Context, command []byte) (answer []byte, err error) {
	m := transmitMessage{
		Card: c.handle, SendProtocol: c.protocol, SendPCISize: pciSize, SendSize: uint32(len(command)),
		AnswerProtocol: c.protocol, AnswerPCISize: pciSize, AnswerLength: maxAnswer,
	}
	conn := c.client.conn
	err = c.client.exchange(ctx, func() error {
		if err := roundTrip(conn, opTransmit, &m, command); err != nil || m.Result != 0 {
			return err
		}
		if m.AnswerLength > maxAnswer {
			return fmt.Errorf("it announces an answer of %d bytes", m.AnswerLength)
		}
		answer = make([]byte, m.AnswerLength)
		_, err := io.ReadFull(conn, answer)
		return err
	})
	if err := outcome(err, m.Result); err != nil {
		return nil, err
	}
	return answer, nil
}

func outcome(err error, r result) error {
	if err == nil && r != 0 {
		return r
	}
	return err
}

func call[M any](ctx context.Context, c *Client, op opcode, m *M) error {
	return c.exchange(ctx, func() error { return roundTrip(c.conn, op, m, nil) })
}

func roundTrip[M any](conn net.Conn, op opcode, m *M, extra []byte) error {
	request, err := binary.Append(nil, binary.NativeEndian, header{uint32(binary.Size(m)), op})
	if err == nil {
		request, err = binary.Append(request, binary.NativeEndian, m)
	}
	if err == nil {
		_, err = conn.Write(append(request, extra...))
	}
	if err != nil {
		return err
	}
	return binary.Read(conn, binary.NativeEndian, m)
}

// exchange runs talk until ctx ends. After a failure it closes the socket,
// since a late reply would be taken for the next one.
func (c *Client) exchange(ctx context.Context, talk func() error) error {
	defer context.AfterFunc(ctx, func() { c.Close() })()
	err := talk()
	if err == nil {
		return nil
	}
	c.Close()
	if errors.Is(err, io.EOF) {
		err = errors.New("it hung up; its policy may bar this user")
	}
	return fmt.Errorf("talking to pcscd: %w", cmp.Or(ctx.Err(), err))
}
