package cli

import (
	"crypto/tls"
	"fmt"
	"net"
	"strconv"

	"github.com/spf13/cobra"
)

// listenFlags say where a server listens, and whether with TLS.
type listenFlags struct{ address, certificate, key string }

func (f *listenFlags) addFlags(command *cobra.Command, address string) {
	flags := command.Flags()
	flags.StringVar(&f.address, "listen", address, "the `address` to listen on; port 0 takes a free one")
	flags.StringVar(&f.certificate, "tls-cert", "", "the PEM `file` of a certificate chain, for HTTPS")
	flags.StringVar(&f.key, "tls-key", "", "the PEM `file` of its private key")
	command.MarkFlagsRequiredTogether("tls-cert", "tls-key")
}

// open starts to listen. Without a certificate, secure is nil.
func (f listenFlags) open() (listener net.Listener, secure *tls.Config, err error) {
	if f.certificate != "" || f.key != "" {
		pair, err := tls.LoadX509KeyPair(f.certificate, f.key)
		if err != nil {
			return nil, nil, badUsage("--tls-cert and --tls-key must be a certificate and its key, in PEM: %w", err)
		}
		secure = &tls.Config{Certificates: []tls.Certificate{pair}}
	}
	listener, err = listen(f.address)
	return listener, secure, err
}

func scheme(secure *tls.Config) string {
	if secure != nil {
		return "https://"
	}
	return "http://"
}

// listen opens the address that --listen names.
func listen(address string) (net.Listener, error) {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return nil, badUsage("--listen: %q is not HOST:PORT with a port up to 65535; the host 127.0.0.1 is this machine alone, and an empty one is all its addresses", address)
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another --listen", err)
	}
	return listener, nil
}
