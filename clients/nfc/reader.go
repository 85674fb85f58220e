package nfc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spoqchain/spoq/clients/nfc/internal/pcsc"
)

// ErrReaderName means that a name fits no reader, or several.
var ErrReaderName = errors.New("cannot tell which reader is meant")

// ErrNoReader means that pcscd runs and has no reader. Its text says what to try.
var ErrNoReader = errors.New("pcscd knows no reader; plug one in; " + driverHint)

// Linux binds its own NFC driver to an ACR122U, and pcscd then cannot claim the device.
const driverHint = `if an ACR122U is plugged in, Linux's pn533_usb module may hold it: run "sudo modprobe -r pn533_usb" and restart pcscd`

// Readers lists the readers that pcscd knows. Its socket is
// $PCSCLITE_CSOCK_NAME, or else /run/pcscd/pcscd.comm. macOS and Windows have
// no pcscd, and their own smart card services are not supported.
func Readers(ctx context.Context) ([]string, error) {
	daemon, err := pcsc.Dial(ctx)
	if err != nil {
		return nil, err
	}
	defer daemon.Close()
	return daemon.Readers(ctx)
}

// Reader is the [Tag] that lies on a PC/SC reader. It stays with the first tag
// that it meets: for the next one, open the reader again. It is not safe for
// concurrent use.
type Reader struct {
	name    string
	timeout time.Duration
	daemon  *pcsc.Client
	card    *pcsc.Card
}

// OpenReader opens the reader with this name, or else the only one whose name
// contains it, ignoring case. If there is no such reader the error wraps
// [ErrReaderName]. The timeout bounds the wait for a tag and for each answer.
func OpenReader(ctx context.Context, name string, timeout time.Duration) (*Reader, error) {
	if timeout <= 0 {
		return nil, errors.New("a reader's timeout must be positive")
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	daemon, err := pcsc.Dial(ctx)
	if err != nil {
		return nil, err
	}
	names, err := daemon.Readers(ctx)
	if err == nil {
		name, err = pick(names, name)
	}
	if err != nil {
		daemon.Close()
		return nil, err
	}
	return &Reader{name: name, timeout: timeout, daemon: daemon}, nil
}

func pick(names []string, name string) (string, error) {
	if len(names) == 0 {
		return "", ErrNoReader
	}
	if slices.Contains(names, name) {
		return name, nil
	}
	fitting := slices.DeleteFunc(slices.Clone(names), func(n string) bool {
		return !strings.Contains(strings.ToLower(n), strings.ToLower(name))
	})
	if len(fitting) == 1 {
		return fitting[0], nil
	}
	err := fmt.Errorf("%w by %q; name one of %q", ErrReaderName, name, names)
	if len(fitting) == 0 && !strings.Contains(strings.Join(names, " "), "ACR122") {
		err = fmt.Errorf("%w; %s", err, driverHint)
	}
	return "", err
}

// Transmit implements [Tag]. The first call waits for a tag, and keeps other
// programs from it until [Reader.Close].
func (r *Reader) Transmit(ctx context.Context, command []byte) ([]byte, error) {
	if r.card == nil {
		if err := r.await(ctx); err != nil {
			return nil, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	answer, err := r.card.Transmit(ctx, command)
	if err != nil {
		return nil, fmt.Errorf("%w (%w)", errGone, err)
	}
	return answer, nil
}

func (r *Reader) await(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	if r.card, err = r.daemon.Await(ctx, r.name); err != nil {
		return fmt.Errorf("%q: %w", r.name, err)
	}
	return nil
}

// Close releases the tag and the reader.
func (r *Reader) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if r.card != nil {
		_ = r.card.Disconnect(ctx) // if this fails, pcscd resets the tag when the socket closes
	}
	return r.daemon.Close()
}
