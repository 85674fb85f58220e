package freeport

import (
	"net"
	"net/netip"
	"testing"
)

func TestPortsLieOutsideTheKernelsRange(t *testing.T) {
	for ephemeral, want := range map[string]span{
		"":               usual,
		"32768\t60999\n": usual,
		"49152 65535":    usual,
		"25000 60999":    {20000, 24999},
		"10000 60999":    {61000, 65535},
		"16000 65535":    {1024, 15999},
		"1024 65535":     usual,
	} {
		if got := outside(ephemeral); got != want {
			t.Errorf("beside %q it looks in %v, want %v", ephemeral, got, want)
		}
	}
}

func mustTake(t *testing.T) (*Port, span) {
	port, err := Take()
	if err != nil {
		t.Fatal(err)
	}
	number := int(netip.MustParseAddrPort(port.Address()).Port())
	return port, span{number, number}
}

func TestPortIsNotGivenTwice(t *testing.T) {
	port, only := mustTake(t)
	defer port.lock.Close()
	if _, err := take(only); err == nil {
		t.Error("a port was taken twice")
	}
	if _, err := Hold(port.Address()); err == nil {
		t.Error("a port was held twice")
	}
}

func TestPortWithAListenerIsNotFree(t *testing.T) {
	port, only := mustTake(t)
	listener, err := net.Listen("tcp", port.Address())
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if err := port.Release(); err != nil {
		t.Fatal(err)
	}
	if _, err := take(only); err == nil {
		t.Error("a server's port was taken")
	}
}

func TestHoldTakesOnlyLoopbackAddresses(t *testing.T) {
	for _, address := range []string{"", "127.0.0.1", "localhost:20000"} {
		if _, err := Hold(address); err == nil {
			t.Errorf("%q was held", address)
		}
	}
}
