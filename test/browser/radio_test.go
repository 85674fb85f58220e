package browser

import (
	"context"
	_ "embed"
	"encoding/binary"
	"errors"
	"slices"
	"sync"

	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/clients/nfc"
)

//go:embed ndefreader.js
var ndefReader string

// A radio is a phone's NFC for tags of type 4. It shares no code with package nfc.
type radio struct {
	sync.Mutex
	tag    nfc.Tag // nil waits for one
	writes int
}

type record struct {
	RecordType, MediaType string
	Data                  []byte
}

type reading struct {
	UID     string
	Records []record
}

func (v visitor) withNFC() *radio {
	r := new(radio)
	v.prepare(ndefReader)
	v.Do(chromedp.ExposeFunc("nfcRead", r.read), chromedp.ExposeFunc("nfcWrite", r.write))
	return r
}

func (r *radio) hold(tag nfc.Tag) {
	r.Lock()
	defer r.Unlock()
	r.tag, r.writes = tag, 0
}

// session selects the NDEF file. Its send gives nothing once a command has failed.
func (r *radio) session(ctx context.Context, talk func(send func(...byte) []byte)) (err error) {
	r.Lock()
	tag := r.tag
	r.Unlock()
	if tag == nil {
		<-ctx.Done()
		return ctx.Err()
	}
	send := func(command ...byte) []byte {
		if err != nil {
			return nil
		}
		var answer []byte
		if answer, err = tag.Transmit(ctx, command); err == nil && string(answer[len(answer)-2:]) != "\x90\x00" {
			err = errors.New("the tag refused")
		}
		return answer[:max(len(answer)-2, 0)]
	}
	send(0, 0xa4, 4, 0, 7, 0xd2, 0x76, 0, 0, 0x85, 1, 1, 0)
	send(0, 0xa4, 0, 0x0c, 2, 0xe1, 3)
	if container := send(0, 0xb0, 0, 0, 15); err == nil {
		send(0, 0xa4, 0, 0x0c, 2, container[9], container[10])
		talk(send)
	}
	return err
}

const piece = 50

func (r *radio) read(ctx context.Context, _ struct{}) (reading, error) {
	var message []byte
	err := r.session(ctx, func(send func(...byte) []byte) {
		length := int(binary.BigEndian.Uint16(append(send(0, 0xb0, 0, 0, 2), 0, 0)))
		for at := 2; at < 2+length; at += piece {
			message = append(message, send(0, 0xb0, byte(at>>8), byte(at), byte(min(piece, 2+length-at)))...)
		}
	})
	found := reading{UID: "04:a2:24:5a:6b:1c:80"}
	for err == nil && len(message) > 0 {
		format, typeEnd, size := message[0]&7, 3+int(message[1]), int(message[2])
		if message[0]&0x10 == 0 {
			typeEnd, size = typeEnd+3, int(binary.BigEndian.Uint32(message[2:]))
		}
		kind, payload := string(message[typeEnd-int(message[1]):typeEnd]), message[typeEnd:][:size]
		if message = message[typeEnd+size:]; format == 1 {
			found.Records = append(found.Records, record{"url", "", append([]byte(map[byte]string{4: "https://"}[payload[0]]), payload[1:]...)})
		} else {
			found.Records = append(found.Records, record{"mime", kind, payload})
		}
	}
	return found, err
}

func (r *radio) write(ctx context.Context, one record) (chromedp.Void, error) {
	r.Lock()
	r.writes++
	r.Unlock()
	format := map[string]byte{"mime": 2, "unknown": 5}[one.RecordType]
	message := slices.Concat([]byte{0xd0 | format, byte(len(one.MediaType)), byte(len(one.Data))}, []byte(one.MediaType), one.Data)
	return chromedp.Void{}, r.session(ctx, func(send func(...byte) []byte) {
		send(0, 0xd6, 0, 0, 2, 0, 0)
		at := 2
		for part := range slices.Chunk(message, piece) {
			send(append([]byte{0, 0xd6, 0, byte(at), byte(len(part))}, part...)...)
			at += len(part)
		}
		send(0, 0xd6, 0, 0, 2, 0, byte(len(message)))
	})
}
