// Package freeport finds loopback ports for servers that bind later, or again.
//
// A port that the kernel chose is no good for that: once it is closed, any
// outgoing connection may get it. These lie outside the kernel's range.
package freeport

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
)

// A span is the ports from first to last.
type span struct{ first, last int }

// usual lies above the ports that browsers refuse, and below those that Linux,
// macOS and Windows hand out unless they are told otherwise.
var usual = span{20000, 32767}

// A Port is a TCP port of 127.0.0.1 that this package gives to no other caller,
// in any process, until it is released or its process ends.
type Port struct {
	// The UDP port of the same number serves as the lock. Nothing reads from it.
	lock *net.UDPConn
}

// Take returns a port on which nothing listens.
func Take() (*Port, error) {
	// Only Linux has this file.
	ephemeral, _ := os.ReadFile("/proc/sys/net/ipv4/ip_local_port_range")
	return take(outside(string(ephemeral)))
}

// outside returns where to look, given the kernel's range as two numbers.
func outside(ephemeral string) span {
	var kernel span
	if _, err := fmt.Sscan(ephemeral, &kernel.first, &kernel.last); err != nil {
		return usual
	}
	const enough = 1000
	for _, s := range []span{
		{usual.first, min(usual.last, kernel.first-1)},
		{max(usual.first, kernel.last+1), 65535},
		{1024, kernel.first - 1},
	} {
		if s.last-s.first >= enough {
			return s
		}
	}
	return usual // the kernel leaves no room, so no choice is better
}

func take(s span) (*Port, error) {
	var last error
	count := s.last - s.first + 1
	start := rand.IntN(count)
	for i := range count {
		address := netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(s.first+(start+i)%count))
		port, err := Hold(address.String())
		if err != nil {
			last = err
			continue
		}
		listener, err := net.Listen("tcp", port.Address())
		if err == nil {
			return port, listener.Close()
		}
		last = errors.Join(err, port.Release())
	}
	return nil, fmt.Errorf("no loopback port from %d to %d is free: %w", s.first, s.last, last)
}

// Hold takes back a port that [Take] once gave, by its address. A server may
// already listen on it.
func Hold(address string) (*Port, error) {
	parsed, err := netip.ParseAddrPort(address)
	if err != nil || !parsed.Addr().IsLoopback() {
		return nil, fmt.Errorf("%q is not a loopback address with a port", address)
	}
	lock, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(parsed))
	if err != nil {
		return nil, err
	}
	return &Port{lock}, nil
}

// Address returns 127.0.0.1:PORT.
func (p *Port) Address() string { return p.lock.LocalAddr().String() }

// Release lets others take the port.
func (p *Port) Release() error { return p.lock.Close() }
