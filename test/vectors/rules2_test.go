package vectors

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

func (s *script) rules2() {
	found := testnet.Found(s.Genesis(s.Scheme))
	s.add("found", valid, found)
	s.ID, s.maker = found.Network, s.Outsider("Maker", entries.Producer)
	s.add("admit", valid, s.Govern(s.Admit(s.maker)))
	var roots [2]entries.Address
	for i := range roots {
		create := s.Create()
		roots[i] = s.ID.Root(create.BatchKey)
		s.add("create", valid, s.Trade(s.maker, create))
	}
	under := func(version entries.Rules, call tp.Call) *tp.Payload {
		return s.Sign(s.maker, with(s.Draft(call), func(p *tp.Payload) {
			if p.Rules = version; p.Role != nil {
				p.Role = s.RoleProof(entries.Producer)
			}
		}))
	}
	pending := s.Trade(nil, s.Transfer(roots[0]))
	s.add("pack before the switch", tp.CodeRules, s.Trade(nil, s.Contain(roots[0])))
	s.add("switch as version 1", tp.CodeMalformed, s.Switch(1))
	s.add("switch to version 3 too early", tp.CodeRules, s.Switch(3))
	s.add("switch with one of two approvals", tp.CodeApproval, s.Approve(s.Switch(2), 0))
	s.add("switch", valid, s.Switch(2))
	s.add("switch again", tp.CodeRules, s.Switch(2))
	s.add("switch to version 3", tp.CodeNewer, s.Switch(3))
	s.add("a transfer from before the switch", valid, pending)
	s.add("unpack by a producer as version 1", tp.CodeRole, under(1, s.Unpack(roots[0], 7)))
	s.add("unpack by a producer", valid, under(2, s.Unpack(roots[0], 7)))

	product := roots[0].Product(7)
	inner := s.Contain(product)
	s.add("pack as version 1", tp.CodeMalformed, under(1, inner))
	s.add("pack nothing", tp.CodeMalformed, s.Trade(nil, s.Contain()))
	s.add("pack a container into itself", tp.CodeNoAsset, s.Trade(nil, s.Contain(product, inner.Container())))
	s.add("pack", valid, s.Trade(nil, inner))
	box := inner.Container()
	outer, owner := s.Contain(box, roots[0], roots[1]), s.Signer(inner.Owner)
	s.add("pack another's asset", tp.CodeSignature, with(s.Draft(outer), func(p *tp.Payload) { p.Sign(owner, owner, owner) }))
	s.add("pack a container and two roots", valid, s.Trade(nil, outer))
	pallet := outer.Container()
	s.add("transfer what is packed", tp.CodePacked, s.Trade(nil, s.Transfer(product)))
	s.add("transfer a container as version 1", tp.CodePacked, under(1, s.Transfer(pallet)))
	s.add("transfer a container", valid, s.Trade(nil, s.Transfer(pallet)))
	s.add("log on a container", valid, s.Trade(nil, s.Log(pallet)))
	s.add("split a container", tp.CodeKind, under(2, s.Split(pallet, testnet.Span(1, 2))))
	s.add("retire a full container", tp.CodeStatus, s.Trade(nil, s.Flag(pallet, entries.MarkedRetired)))
	s.add("mark a container stolen", valid, s.Trade(nil, s.Flag(pallet, entries.MarkedStolen)))
	s.add("open a stolen container", tp.CodeStatus, s.Trade(nil, s.TakeOut(pallet, box)))
	s.add("pack a stolen container", tp.CodeStatus, s.Trade(nil, s.Contain(pallet)))
	s.add("clear", valid, s.Trade(nil, s.Flag(pallet, entries.Cleared)))

	recall := s.Recall(roots[0], testnet.Span(5, 9))
	s.add("recall a packed root as version 1", tp.CodePacked, under(1, recall))
	s.add("recall a packed root", valid, s.Trade(nil, recall))
	notice := &tp.Notify{BatchKey: recall.BatchKey, Kind: 3, Ranges: recall.Ranges, Entry: s.Ref()}
	s.add("notice of kind 3", tp.CodeMalformed, s.Trade(nil, notice))
	notice.Kind = entries.RecallNotice
	s.add("notice", valid, s.Trade(nil, notice))
	s.add("notice replayed", tp.CodeSequence, s.Trade(nil, notice))

	s.add("open for what lies deeper", tp.CodeNotHeld, s.Trade(nil, s.TakeOut(pallet, product)))
	s.add("open", valid, s.Trade(nil, s.TakeOut(pallet, roots[1], box)))
	s.add("open the inner container", valid, s.Trade(nil, s.TakeOut(box, product)))
	s.add("transfer what was taken out, as version 1", valid, under(1, s.Transfer(product)))
	s.add("pack an empty container", tp.CodeStatus, s.Trade(nil, s.Contain(box)))
	s.add("retire an empty container", valid, s.Trade(nil, s.Flag(box, entries.MarkedRetired)))
}

func TestLedgerOfVersion2(t *testing.T) {
	follow(t, load(t, "ledger-rules2", func() []step {
		s := &script{Network: testnet.New(15, entries.Triptych)}
		s.Ledger = testnet.NewLedger()
		s.rules2()
		return s.steps
	}))
}

func labelsOfVersion2(n *testnet.Network) (cases []labelCase) {
	const read = origin.Read
	n.Upgrade()
	maker, rival := n.Join("Maker", entries.Producer), n.Join("Rival", entries.Producer|entries.Intermediary)
	left, kept, corrected, recalled, watch := testnet.Product("left"), testnet.Product("kept"), testnet.Product("corrected"), testnet.Product("recalled"), testnet.Product("watch")
	root := n.Publish(maker, testnet.Batch("lot", left, kept, corrected, recalled))
	first, second := n.Do(rival, n.Open(root, left)), n.Do(rival, n.Open(root, kept))
	box := n.Do(nil, n.Pallet(&testnet.Note{Name: "box"}, []*testnet.Node{kept}, second))
	pallet := n.Do(nil, n.Pallet(&testnet.Note{Name: "pallet"}, []*testnet.Node{left, kept, watch}, first, box, n.Publish(rival, watch)))
	n.Do(nil, n.ActOnPallet(pallet, &testnet.Note{Name: "loaded"}, left, kept, watch))
	n.Do(nil, n.TakeOut(pallet, first))
	n.Do(nil, n.ActOnPallet(pallet, &testnet.Note{Name: "restacked"}, kept, watch))
	n.Do(nil, n.Flag(pallet, entries.MarkedStolen))

	renaming, lost := entries.Notice{Fields: map[string]string{"name": "right"}}, &testnet.Note{Author: maker}
	n.Do(nil, n.Notify(&testnet.Note{Author: maker}, renaming, corrected))
	n.Do(nil, n.Notify(&testnet.Note{Author: rival}, renaming, corrected))
	n.Do(nil, n.Notify(&testnet.Note{Author: maker}, entries.Notice{Fields: map[string]string{"serial": "7"}}, corrected))
	n.Do(nil, n.Recall(root, entries.Ranges{recalled.Range}))
	n.Do(nil, n.Notify(&testnet.Note{Author: maker}, entries.Notice{Reason: "glass", Contact: "0800"}, recalled))
	n.Do(nil, n.Notify(lost, entries.Notice{Reason: "more"}, recalled))
	delete(n.Store.Objects, lost.Ref.Locator)
	n.Must(n.Govern(n.Rotate(maker, n.Outsider("Maker", entries.Producer))))
	n.Do(nil, n.Notify(&testnet.Note{Author: maker}, renaming, corrected))

	add := func(name string, label entries.Label, want outcome) {
		cases = append(cases, labelCase{name, label.URI(), want.Step == origin.StepHistory, want})
	}
	one, two, stolen := []origin.Status{read}, []origin.Status{read, read}, []origin.Flag{origin.Stolen}
	add("taken out before the theft", left.Label, outcome{Verdict: origin.Verified, Trail: two, Actions: one})
	add("in a box on a stolen pallet", kept.Label, outcome{Verdict: origin.Flagged, Flags: stolen, Trail: two, Actions: two})
	add("a root product on that pallet", watch.Label, outcome{Verdict: origin.Flagged, Flags: stolen, Trail: one, Actions: two})
	add("corrected; then by a rival, of its serial, and with a rotated key", corrected.Label,
		outcome{Verdict: origin.Verified, Trail: one, Notices: []origin.Status{read, origin.Invalid, origin.Invalid, origin.Invalid}})
	add("the same in strict mode", corrected.Label, outcome{Verdict: origin.Failed, Step: origin.StepHistory})
	add("recalled, with a reason and a lost one", recalled.Label,
		outcome{Verdict: origin.Flagged, Flags: []origin.Flag{origin.Recalled}, Trail: one, Notices: []origin.Status{read, origin.Unavailable}})
	add("a container as the root", *with(new(watch.Label), func(l *entries.Label) { l.Root = pallet }), outcome{Verdict: origin.Failed, Step: origin.StepLedger})
	return cases
}

func TestVerdictsOfVersion2(t *testing.T) {
	judge(t, load(t, "verdicts-rules2", func() []world { return worlds(16, labelsOfVersion2) }))
}

// A containerCase is a container's code, with the plain contents by which it travels.
type containerCase struct {
	Asset    entries.Address   `json:"asset"`
	Code     string            `json:"code"`
	Inside   []entries.Address `json:"inside"`
	HandOver blob              `json:"hand_over"`
	Parcel   blob              `json:"parcel"`
}

func TestContainersOnTheirWay(t *testing.T) {
	for _, c := range load(t, "containers", func() []containerCase {
		n := testnet.New(17, entries.Triptych)
		root := n.ID.Root(n.Key())
		content := handover.Content{Asset: root.Container(3), Transfer: true}
		inside := handover.Inside{{Asset: root, Transfer: true, Host: "https://store.example", Grants: handover.Grants{{Key: n.Seed(), Secret: true}}}}
		return []containerCase{{
			content.Asset, parcel.ContainerCode(content.Asset), []entries.Address{root}, codec.EncodeExtended(content, inside),
			codec.EncodeExtended(parcel.Content{Items: []parcel.Item{{Goods: content, Owner: n.Seed()}}}, inside),
		}}
	}) {
		content, inside, err := codec.DecodeExtended[handover.Content, handover.Inside](c.HandOver)
		if err != nil || content.Asset != c.Asset || inside[0].Asset != c.Inside[0] || !bytes.Equal(codec.EncodeExtended(content, inside), c.HandOver) {
			t.Errorf("the hand-over is %+v with %+v: %v", content, inside, err)
		}
		sent, same, err := codec.DecodeExtended[parcel.Content, handover.Inside](c.Parcel)
		if err != nil || sent.Items[0].Goods.Asset != c.Asset || !reflect.DeepEqual(same, inside) {
			t.Errorf("the parcel is %+v with %+v: %v", sent, same, err)
		}
		if got, err := parcel.ParseContainerCode(c.Code); got != c.Asset || parcel.ContainerCode(got) != c.Code {
			t.Errorf("the code is of %v: %v", got, err)
		}
	}
}
