package httpstore

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"

	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/system/webcall"
)

// A caller adds the headers that only a program can set, and words the errors.
type caller struct{ webcall.Caller }

func (c caller) Call(ctx context.Context, r webcall.Request) (webcall.Reply, error) {
	// An empty value is not sent, and keeps the Go version to ourselves.
	r.Header["User-Agent"], r.Header["Content-Type"] = "", storeapi.ContentType
	if strings.HasSuffix(r.URL, storeapi.WritePath) || len(r.Body) > storeapi.SmallBody {
		r.Header["Expect"] = "100-continue"
	}
	reply, err := c.Caller.Call(ctx, r)
	return reply, plain(err)
}

// plain words an error of net/http for the user. Many of them quote the server.
func plain(err error) error {
	if errors.Is(err, storeapi.ErrFenced) {
		return storeapi.ErrFenced
	}
	if network, ok := errors.AsType[*net.OpError](err); ok && !network.Timeout() {
		return network
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return errors.New("its TLS certificate is expired, for another name or from an authority that this system does not trust")
	}
	for _, known := range []error{nil, context.Canceled, webcall.ErrLong, http.ErrSchemeMismatch} {
		if errors.Is(err, known) {
			return known
		}
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return fmt.Errorf("it did not answer in time: %w", context.DeadlineExceeded)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it hung up: try again")
	}
	return storeapi.ErrNoStore
}
