package observer

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/cryptotest"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/internal/testrig/walletnet"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

// The kinds of finding.
const (
	identityShown = "identity"
	textShown     = "text"
	keyReused     = "reuse"
	slotsOrdered  = "slots"
)

// private is text that the busy network puts into entries.
var private = []string{"Wristwatch", "serial-", "spring lot", "for a shop", "inspected", "Geneva"}

// A scan collects what a ledger gives away.
type scan struct {
	identities map[string]string // by their bytes
	keys       map[entries.PublicKey]bool
	slots      []uint64
	findings   map[string]string // one example of each kind
}

func scanLedger(t *testing.T, ledger *testnet.Ledger) *scan {
	t.Helper()
	s := &scan{identities: map[string]string{}, keys: map[entries.PublicKey]bool{}, findings: map[string]string{}}
	membership := map[entries.Address]bool{}
	var trade [][]byte
	for _, raw := range ledger.Accepted {
		p, err := tp.Parse(raw)
		if err != nil {
			t.Fatal(err)
		}
		if s.note(p); len(p.Signatures) > 0 {
			trade = append(trade, raw)
			continue
		}
		_, writes := p.Addresses()
		for _, address := range writes {
			membership[address] = true
		}
	}
	for i, raw := range trade {
		s.search(fmt.Sprint("payload on assets ", i), raw)
	}
	for address, value := range ledger.State {
		if !membership[address] {
			s.search(fmt.Sprint("record ", address), slices.Concat(address[:], value))
		}
	}
	s.checkSlots(wallet.DefaultQuota)
	return s
}

func (s *scan) note(p *tp.Payload) {
	if p.Role != nil {
		s.slots = append(s.slots, p.Role.Slot)
	}
	for _, call := range p.Calls {
		switch call := call.(type) {
		case *tp.Found:
			s.noteCouncil(call.Genesis.Council)
		case *tp.Admins:
			s.noteCouncil(call.Council)
		case *tp.Admit:
			s.noteMember(call.Request)
		case *tp.Rotate:
			s.noteMember(call.Request)
		case *tp.Create:
			s.noteFresh(call.BatchKey)
			s.noteFresh(call.Owner)
		case *tp.Split:
			s.noteFresh(call.Owner)
		case *tp.Unpack:
			s.noteFresh(call.Owner)
		case *tp.Transfer:
			s.noteFresh(call.To)
		}
	}
}

func (s *scan) noteCouncil(c entries.Council) {
	for _, admin := range c.Admins {
		s.identities[string(admin[:])] = "an administrator's key"
	}
}

func (s *scan) noteMember(r tp.Request) {
	s.identities[r.Name] = "the name " + r.Name
	s.identities[string(r.Credentials.Signing[:])] = "a signing key of " + r.Name
	s.identities[string(r.Credentials.Ring[:])] = "a ring key of " + r.Name
}

func (s *scan) noteFresh(key entries.PublicKey) {
	if s.keys[key] {
		s.findings[keyReused] = fmt.Sprint(key, " is given out twice")
	}
	s.keys[key] = true
}

func (s *scan) search(place string, data []byte) {
	for identity, what := range s.identities {
		if bytes.Contains(data, []byte(identity)) {
			s.findings[identityShown] = place + " has " + what
		}
	}
	for _, text := range private {
		if bytes.Contains(data, []byte(text)) {
			s.findings[textShown] = place + " has " + text
		}
	}
}

// checkSlots looks for a counter, whatever its start and step and however the
// members take turns, and for slots that rise or fall with time.
func (s *scan) checkSlots(quota uint64) {
	n := float64(len(s.slots))
	distances := map[uint64]int{}
	var rising float64
	for i, later := range s.slots {
		for _, earlier := range s.slots[:i] {
			distance := (later + quota - earlier) % quota
			if distances[distance]++; distances[distance] == 5 {
				s.findings[slotsOrdered] = fmt.Sprintf("five pairs of slots are %d apart", distance)
			}
			if later > earlier {
				rising++
			}
		}
	}
	// Kendall's test for a trend.
	if z := (rising - n*(n-1)/4) / math.Sqrt(n*(n-1)*(2*n+5)/72); math.Abs(z) > 4.5 {
		s.findings[slotsOrdered] = fmt.Sprintf("slots follow the time, by %.1f standard deviations", z)
	}
}

// busy returns a ledger on which wallets have made every type of call.
func busy(t *testing.T) *testnet.Ledger {
	cryptotest.SetGlobalRandom(t, 1)
	ctx, n := t.Context(), walletnet.New(t)
	var makers, traders []*wallet.Wallet
	for i := range 2 {
		makers = append(makers, n.Member(fmt.Sprint("Watchmaker ", i), entries.Producer))
		traders = append(traders, n.Member(fmt.Sprint("Wholesaler ", i), entries.Intermediary))
	}
	buyer := n.Wallet()
	for round := range 8 {
		maker, trader := makers[round%2], traders[round/2%2]
		lot := n.Publish(maker, fmt.Sprint("spring lot ", round), 12)
		n.Must(maker.Log(ctx, lot, wallet.Action{Name: "inspected", Data: []byte(`"Geneva"`), Sign: true, Visible: wallet.ToLabel}))
		n.Hand(maker, trader, lot)
		sub, err := trader.Split(ctx, lot, wallet.SubBatch{Name: fmt.Sprint("for a shop ", round), Serials: walletnet.Serials(0, 6), Sign: true})
		n.Check(err)
		sold, err := trader.Unpack(ctx, sub.Asset, "serial-0")
		n.Check(err)
		part, err := trader.Unpack(ctx, lot, "serial-7")
		n.Check(err)
		n.Must(trader.Log(ctx, sold, wallet.Action{Name: "inspected", Sign: true}))
		n.Hand(trader, buyer, sold)
		n.Check(buyer.Flag(ctx, sold, wallet.Stolen))
		n.Hand(trader, maker, part)
		n.Must(maker.PublishProduct(ctx, wallet.Product{Name: fmt.Sprint("Wristwatch set ", round), Parts: []entries.Address{part}}, wallet.PublishOptions{}))
		n.Check(maker.RecallSerials(ctx, lot, walletnet.Serials(2, 4)))
		if round == 3 {
			request, err := maker.RequestRotation(ctx, 0)
			n.Check(err)
			n.Must(n.Admin.Admit(ctx, request, wallet.AdmitOptions{}))
			n.Must(n.Admin.AdvanceEpoch(ctx))
		}
	}
	n.Must(n.Admin.Revoke(ctx, "Watchmaker 0"))
	n.Must(n.Admin.SetQuota(ctx, wallet.DefaultQuota/2))
	successor, err := buyer.AdminKey()
	n.Check(err)
	n.Must(n.Admin.SetAdmins(ctx, 1, []entries.PublicKey{successor}))
	return n.Ledger
}

// each changes every call of one type in a ledger's payloads.
func each[C tp.Call](t *testing.T, ledger *testnet.Ledger, change func(*tp.Payload, C)) {
	for i, raw := range ledger.Accepted {
		p, err := tp.Parse(raw)
		if err != nil {
			t.Fatal(err)
		}
		if call, ok := p.Calls[0].(C); ok {
			change(p, call)
			ledger.Accepted[i] = p.Encode()
		}
	}
}

func TestABusyLedgerShowsNoIdentityReusedKeyOrOrderedSlot(t *testing.T) {
	ledger := busy(t)
	s := scanLedger(t, ledger)
	for _, finding := range s.findings {
		t.Error(finding)
	}
	// Two administrators, four members and one rotation; eight rounds.
	if len(s.identities) != 2+4*3+2 || len(s.keys) != 8*10 || len(s.slots) != 8*5 {
		t.Errorf("the scan saw %d identities, %d keys and %d slots", len(s.identities), len(s.keys), len(s.slots))
	}

	var admitted tp.Request
	var root *tp.Create
	var network entries.NetworkID
	each(t, ledger, func(_ *tp.Payload, c *tp.Admit) { admitted = c.Request })
	each(t, ledger, func(p *tp.Payload, c *tp.Create) { root, network = c, p.Network })
	inRecord := func(data []byte) func(*testnet.Ledger) {
		return func(l *testnet.Ledger) {
			testnet.Forge(l, network.Root(root.BatchKey), func(a *entries.Asset) { copy(a.Entry.Locator[:], data) })
		}
	}
	renumber := func(slot func(i uint64) uint64) func(*testnet.Ledger) {
		return func(l *testnet.Ledger) {
			var i uint64
			each(t, l, func(p *tp.Payload, _ tp.Call) {
				if p.Role != nil {
					p.Role.Slot, i = slot(i), i+1
				}
			})
		}
	}
	sorted := slices.Sorted(slices.Values(s.slots))
	for name, plant := range map[string]func(*testnet.Ledger){
		identityShown + ": a signing key in a call": func(l *testnet.Ledger) {
			each(t, l, func(_ *tp.Payload, c *tp.BuildIn) { c.Mark = entries.Hash(admitted.Credentials.Signing) })
		},
		identityShown + ": a ring key in a record": inRecord(admitted.Credentials.Ring[:]),
		identityShown + ": a name in a record":     inRecord([]byte(admitted.Name)),
		textShown + ": a serial in a record":       inRecord([]byte("serial-7")),
		keyReused + ": a transfer to a root's owner": func(l *testnet.Ledger) {
			var once bool
			each(t, l, func(_ *tp.Payload, c *tp.Transfer) {
				if !once {
					c.To, once = root.Owner, true
				}
			})
		},
		slotsOrdered + ": random but sorted":        renumber(func(i uint64) uint64 { return sorted[i] }),
		slotsOrdered + ": counters that take turns": renumber(func(i uint64) uint64 { return s.slots[i%4] + i/4 }),
		slotsOrdered + ": one member's counter": func(l *testnet.Ledger) {
			slot := s.slots[0]
			each(t, l, func(p *tp.Payload, _ *tp.Split) {
				slot = (slot + 400_009) % wallet.DefaultQuota
				p.Role.Slot = slot
			})
		},
	} {
		t.Run("planted "+name, func(t *testing.T) {
			planted := ledger.Clone()
			plant(planted)
			kind, _, _ := strings.Cut(name, ":")
			if findings := scanLedger(t, planted).findings; findings[kind] == "" || len(findings) > 1 {
				t.Errorf("the scan found %v", findings)
			}
		})
	}
}
