// Package fence keeps a store's address that a stranger chose from leading into a
// private network.
package fence

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"syscall"

	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/system/httpcall"
)

// A Fence is the transport for addresses that a stranger chose. It reaches
// public addresses over TLS, and nothing else.
type Fence struct {
	loopback        bool
	direct, proxied *http.Transport
}

// New returns a fence. With loopback it also lets through this machine's
// own addresses, with or without TLS.
func New(loopback bool) *Fence {
	f := &Fence{loopback: loopback, direct: httpcall.NewTransport(), proxied: httpcall.NewTransport()}
	// The address is judged as it is dialled, so no answer from DNS gets around it.
	dialer := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		if peer, err := netip.ParseAddrPort(address); err != nil || !f.allows(peer.Addr()) {
			return storeapi.ErrFenced
		}
		return nil
	}}
	f.direct.Proxy, f.direct.DialContext = nil, dialer.DialContext
	return f
}

// Admits reports whether the text of a store's [storeapi.Name] passes. Its host's name
// may still resolve to an address that does not.
func (f *Fence) Admits(name string) bool {
	u, err := url.Parse(name)
	if err != nil {
		return false
	}
	if storeapi.IsLoopback(u.Hostname()) {
		return f.loopback
	}
	ip, err := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" && (err != nil || f.allows(ip))
}

// RoundTrip uses the user's proxy if there is one, since going around it would
// give the user's address away. It is then the proxy that resolves names.
func (f *Fence) RoundTrip(request *http.Request) (*http.Response, error) {
	if !f.Admits(request.URL.String()) {
		if request.Body != nil {
			_ = request.Body.Close() // nothing was read
		}
		return nil, storeapi.ErrFenced
	}
	if proxy, err := f.proxied.Proxy(request); proxy != nil || err != nil {
		return f.proxied.RoundTrip(request)
	}
	return f.direct.RoundTrip(request)
}

// CloseIdleConnections does as [http.Transport]'s does.
func (f *Fence) CloseIdleConnections() {
	f.direct.CloseIdleConnections()
	f.proxied.CloseIdleConnections()
}

var (
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	nat64      = netip.MustParsePrefix("64:ff9b::/96")
	// reserved is what package netip calls global, and the Internet does not route.
	reserved = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),
		netip.MustParsePrefix("100.64.0.0/10"),
		netip.MustParsePrefix("192.0.0.0/24"),
		netip.MustParsePrefix("192.0.2.0/24"),
		netip.MustParsePrefix("198.18.0.0/15"),
		netip.MustParsePrefix("198.51.100.0/24"),
		netip.MustParsePrefix("203.0.113.0/24"),
		netip.MustParsePrefix("240.0.0.0/4"),
		netip.MustParsePrefix("2001::/23"),
		netip.MustParsePrefix("2001:db8::/32"),
		netip.MustParsePrefix("2002::/16"),
	}
)

func (f *Fence) allows(ip netip.Addr) bool {
	if ip = ip.Unmap(); ip.IsLoopback() {
		return f.loopback
	}
	if nat64.Contains(ip) { // how a network without IPv4 reaches it
		ip = netip.AddrFrom4([4]byte(ip.AsSlice()[12:]))
	}
	return ip.IsGlobalUnicast() && !ip.IsPrivate() && (ip.Is4() || globalIPv6.Contains(ip)) &&
		!slices.ContainsFunc(reserved, func(p netip.Prefix) bool { return p.Contains(ip) })
}
