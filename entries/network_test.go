package entries_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

func TestCouncil(t *testing.T) {
	n := testnet.New(1, entries.Triptych)
	twice := n.Key()
	for i, bad := range []entries.Council{
		n.Council(0, 1), n.Council(2, 1), n.Council(1, 65), n.Council(1, 0, twice, twice), n.Council(1, 0, entries.PublicKey{1}),
	} {
		if bad.Validate() == nil {
			t.Errorf("council %d is valid", i)
		}
	}
	council, message := n.Council(2, 64), entries.Hash{1}
	by := func(index, signer uint8) entries.Approval {
		return entries.Approval{Admin: index, Signature: n.Signer(council.Admins[signer]).Sign(message)}
	}
	if council.Validate() != nil || !council.Approves(message, []entries.Approval{by(0, 0), by(63, 63)}) {
		t.Error("two of 64 do not approve")
	}
	for i, bad := range [][]entries.Approval{
		{by(0, 0)}, {by(0, 0), by(0, 0)}, {by(1, 1), by(0, 0)}, {by(0, 0), by(1, 0)}, {by(0, 0), by(64, 1)}, {by(0, 0), by(1, 1), by(2, 1)},
	} {
		if council.Approves(message, bad) {
			t.Errorf("approvals %d pass", i)
		}
	}
	if (entries.Council{}).Approves(message, nil) {
		t.Error("the zero council approves")
	}
}

func TestConfig(t *testing.T) {
	n := testnet.New(1, entries.Triptych)
	before := n.Config()
	n.Join("Maker", entries.Producer)
	after := n.Config()
	if before.Equal(after) || !after.Equal(n.Config()) || after.Ring(entries.Producer).Since != 1 ||
		*after.Ring(entries.Intermediary) != (entries.RingVersion{Hash: entries.Ring{}.Hash()}) {
		t.Errorf("from %+v to %+v", before, after)
	}
}

func TestMembersName(t *testing.T) {
	for _, name := range []string{"A", "Müller & Söhne", "茶", strings.Repeat("x", 128)} {
		if err := entries.ValidateName(name); err != nil {
			t.Errorf("%q: %v", name, err)
		}
	}
	for _, name := range []string{"", " A", "A ", "A\x1b", "A\x7f", "A\u009f", "\xff", strings.Repeat("x", 129)} {
		if entries.ValidateName(name) == nil {
			t.Errorf("%q is valid", name)
		}
	}
}

func TestAddressesDiffer(t *testing.T) {
	var all []entries.Address
	for _, n := range []entries.NetworkID{{1}, {2}} {
		key := entries.PublicKey{3}
		root := n.Root(key)
		assets := []entries.Address{root, root.Child(0), root.Child(1), root.Product(0), root.Product(1)}
		others := []entries.Address{
			n.Genesis(), n.Charter(), n.Era(1), n.Era(2), n.Ring(entries.Producer), n.Ring(entries.Intermediary),
			n.Member("a"), n.Member("A"), n.KeyMark(key), n.TagMark(key),
			root.Holdings(), root.Events(0), root.Events(64), root.Gone(0), root.Gone(256), root.Recalls(), root.Recall(0), root.Recall(1),
		}
		for _, a := range slices.Concat(assets, others) {
			if slices.Contains(all, a) || a.IsAsset() != slices.Contains(assets, a) {
				t.Errorf("address %d is repeated, or of the wrong kind", len(all))
			}
			all = append(all, a)
		}
		if a := n.Member("a"); string(a[:9]) != "\x02"+string(n[:8]) || string(a[:9]) != string(n.Members()) {
			t.Errorf("a member is at %v, and the list of members at %x", a, n.Members())
		}
		if root.Events(63) != root.Events(0) || root.Gone(255) != root.Gone(0) {
			t.Error("a page ends early")
		}
	}
}

// These words appear in reports, so programs depend on them.
func TestNames(t *testing.T) {
	var got []string
	for i := range uint8(9) {
		got = append(got, fmt.Sprint(entries.EventKind(i), "/", entries.AssetKind(i), "/", entries.Role(i), "/", entries.Scheme(i)))
	}
	want := []string{
		"unknown/unknown/no role/unknown", "transfer/batch/producer/triptych", "action/product/intermediary/lsag",
		"action/sub-batch/producer and intermediary/unknown", "action/nested-batch/no role/unknown", "stolen/product/no role/unknown",
		"cleared/container/no role/unknown", "retired/unknown/no role/unknown", "built-in/unknown/no role/unknown",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
