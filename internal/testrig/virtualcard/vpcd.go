package virtualcard

import (
	"context"
	"encoding/binary"
	"io"
	"net"
	"sync"
)

// The messages of vpcd are a two-byte length and a body. A body of one byte is
// a control, of which only this one is answered.
const askATR = 4

// atr is what a PC/SC reader makes up for a contactless card.
var atr = []byte{0x3b, 0x80, 0x80, 0x01, 0x01}

// maxCommand is the longest short APDU. vpcd would pass longer ones, which
// many real readers do not.
const maxCommand = 4 + 1 + 255 + 1

// slot is the card's end of one virtual reader.
type slot struct {
	mu   sync.Mutex
	card Card
}

func (s *slot) put(card Card) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.card = card
}

// serve answers vpcd until the card leaves the field or pcscd ends.
func (s *slot) serve(listener net.Listener) {
	conn, err := listener.Accept()
	if err != nil {
		return
	}
	defer conn.Close()
	for err == nil {
		err = s.answer(conn)
	}
}

func (s *slot) answer(conn net.Conn) error {
	var length uint16
	if err := binary.Read(conn, binary.BigEndian, &length); err != nil {
		return err
	}
	acknowledge(conn)
	body := make([]byte, length)
	_, err := io.ReadFull(conn, body)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var reply []byte
	switch {
	case length == 1 && body[0] == askATR:
		reply = atr
	case length == 1:
		return nil
	case length > maxCommand || length > 5 && body[4] == 0:
		reply = wrongLength
	default:
		if reply, err = s.card.Transmit(context.Background(), body); err != nil {
			return err
		}
	}
	_, err = conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(reply))), reply...))
	return err
}
