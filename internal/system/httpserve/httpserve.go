// Package httpserve runs an HTTP server for as long as a context lasts.
package httpserve

import (
	"context"
	"crypto/tls"
	"io"
	"log"
	"net"
	"net/http"
	"time"
)

// Public returns a server for strangers, who get this long to send a request
// and to take its reply. It speaks TLS 1.3, unless secure is nil.
func Public(handler http.Handler, secure *tls.Config, read, write time.Duration) *http.Server {
	server := &http.Server{
		Handler:        handler,
		TLSConfig:      secure.Clone(),
		ReadTimeout:    read,
		WriteTimeout:   write,
		IdleTimeout:    time.Minute,
		MaxHeaderBytes: 16 << 10,
	}
	if secure != nil {
		server.TLSConfig.MinVersion = tls.VersionTLS13
	}
	return server
}

// Run serves on a listener, with TLS if the server is configured for it, until
// ctx ends. It then gives the requests in progress a moment to finish. It turns
// off the server's error log, whose lines name clients.
func Run(ctx context.Context, server *http.Server, listener net.Listener) error {
	server.ErrorLog = log.New(io.Discard, "", 0)
	stopped := make(chan error, 1)
	go func() {
		if server.TLSConfig == nil {
			stopped <- server.Serve(listener)
		} else {
			stopped <- server.ServeTLS(listener, "", "")
		}
	}()
	select {
	case err := <-stopped:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	if server.Shutdown(grace) != nil {
		return server.Close()
	}
	return nil
}
