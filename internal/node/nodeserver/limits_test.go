package nodeserver

import (
	"net/netip"
	"testing"
)

func TestClientsAreForgottenOldestFirst(t *testing.T) {
	a := newAccounts(Limits{})
	client := func(i int) netip.Prefix {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)}), 32)
	}
	regular, once := a.find(client(0)), a.find(client(1))
	for i := 2; i < 3*maxClients; i++ {
		if a.find(client(i)); i%1000 == 0 && a.find(client(0)) != regular {
			t.Fatal("a client that keeps asking got a new allowance")
		}
	}
	if kept := len(a.recent) + len(a.older); kept > 2*maxClients || a.find(client(1)) == once {
		t.Errorf("%d clients are kept", kept)
	}
}
