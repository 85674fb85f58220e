package wallet_test

import (
	"errors"
	"fmt"
	"iter"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func nothing(err error) (string, error) { return "", err }

func TestTradeSurvivesAnySingleFault(t *testing.T) {
	t.Parallel()
	start := founded(t)
	maker := start.neighbour()
	must(start.Admit(ctx, must(maker.RequestMembership(ctx, "Maker", bothRoles)), wallet.AdmitOptions{}))
	products := tins(6)
	products[0].Batch = []string{"case"}
	own, other := start.publish("own", products), maker.publish("other", tins(3))
	sub, part := start.split(own.Asset, "sub", "T4", "T5"), must(start.Unpack(ctx, own.Asset, "T3"))
	priced := start.log(sub, "Priced")
	must(start.Log(ctx, part, wallet.Action{Name: "Insured", Access: wallet.ByOwnership}))
	ok(start.RecallSerials(ctx, own.Asset, []string{"T2"}))
	incoming := maker.split(other.Asset, "order", "T0", "T1")
	maker.log(incoming, "Packed")
	ok(maker.RecallSerials(ctx, other.Asset, []string{"T1"}))
	maker.log(other.Asset, "Counted")
	accepted := must(maker.Transfer(ctx, other.Asset, start.code(), wallet.TransferOptions{}))
	must(start.Accept(ctx, accepted))
	file := must(maker.Transfer(ctx, incoming, start.code(), wallet.TransferOptions{}))

	seed := entries.NewKey()
	code := entries.ReceiveCode{Network: start.Settings().Network, Owner: entries.NewSigner(seed).Public(), Sealing: must(handover.SealingKey(seed))}
	grants := func(file []byte, err error) (string, error) {
		if err != nil {
			return "", err
		}
		return fmt.Sprint(len(opened(file, seed).Grants)), nil
	}
	labels := func(l *lot, err error) (string, error) { return fmt.Sprint(l.Products, len(l.items)), err }
	log := func(asset entries.Address, action wallet.Action) func(*stage) (string, error) {
		return func(s *stage) (string, error) { return nothing(errOf(s.Log(ctx, asset, action))) }
	}
	verify := func(label entries.Label) func(*stage) (string, error) {
		return func(s *stage) (string, error) {
			r := s.Verify(ctx, label, origin.Options{Strict: true})
			if r.Verdict == origin.Unknown {
				return "", errors.New(r.Reason)
			} else if strings.HasSuffix(r.Reason, "is unavailable") {
				return "", errFault
			}
			return fmt.Sprint(r.Verdict, r.Trail, r.Actions), nil
		}
	}
	accept := func(file []byte) func(*stage) (string, error) {
		return func(s *stage) (string, error) {
			r, err := s.Accept(ctx, file)
			return fmt.Sprint(r.Producer, r.Products, r.Actions, r.Flags), err
		}
	}
	surviveAll(t, start, map[string]useCase{
		"publish": {
			do:     func(s *stage) (string, error) { return labels(s.tryPublish("new", tins(2))) },
			reads:  "config holding identity",
			writes: "grant holding lock operation owner root slot",
		},
		"publish again": {
			do:     func(s *stage) (string, error) { return labels(s.tryPublish("own", products)) },
			reads:  "grant operation root",
			writes: "lock",
		},
		"build in": {
			do: func(s *stage) (string, error) {
				return labels(s.tryProduct(wallet.Product{Name: "Gift box", Parts: []entries.Address{part}}))
			},
			reads:  "config grant holding identity owner root",
			writes: "grant holding lock operation owner root slot",
		},
		"split": {
			do: func(s *stage) (string, error) {
				return nothing(errOf(s.Split(ctx, own.Asset, wallet.SubBatch{Name: "new", Serials: []string{"T1"}, Sign: true})))
			},
			reads:  "config grant holding identity owner root",
			writes: "holding lock operation owner private root slot",
		},
		"unpack": {
			do:     func(s *stage) (string, error) { return nothing(errOf(s.Unpack(ctx, sub, "T4"))) },
			reads:  "config grant holding identity owner root",
			writes: "done holding lock operation owner slot",
		},
		"unpack a batch": {
			do:     func(s *stage) (string, error) { return nothing(errOf(s.UnpackBatch(ctx, own.Asset, "case"))) },
			reads:  "config grant holding identity owner root",
			writes: "done holding lock operation owner slot",
		},
		"log for owners": {
			do:     log(sub, wallet.Action{Name: "Stored", Sign: true}),
			reads:  "config holding identity owner root",
			writes: "done lock operation private root",
		},
		"log for labels": {
			do:     log(part, wallet.Action{Name: "Stored", Visible: wallet.ToLabel}),
			reads:  "grant holding owner root",
			writes: "done lock operation root",
		},
		"flag": {
			do:    func(s *stage) (string, error) { return nothing(s.Flag(ctx, sub, wallet.Stolen)) },
			reads: "holding owner",
		},
		"retire": {
			do:     func(s *stage) (string, error) { return nothing(s.Flag(ctx, sub, wallet.Retired)) },
			reads:  "holding owner",
			writes: "done lock operation",
		},
		"recall": {
			do:    func(s *stage) (string, error) { return nothing(s.RecallSerials(ctx, sub, []string{"T4"})) },
			reads: "holding owner root",
		},
		"transfer": {
			do: func(s *stage) (string, error) {
				return grants(s.Transfer(ctx, sub, code, wallet.TransferOptions{Withhold: []string{"Priced"}}))
			},
			reads:  "grant holding owner private root",
			writes: "lock operation",
		},
		"transfer with its actions": {
			do:     func(s *stage) (string, error) { return grants(s.Transfer(ctx, sub, code, wallet.TransferOptions{})) },
			reads:  "grant holding owner private root",
			writes: "lock operation",
		},
		"share": {
			do:    func(s *stage) (string, error) { return grants(s.Share(ctx, sub, code, priced.String())) },
			reads: "holding owner private root",
		},
		"share by name": {
			do:    func(s *stage) (string, error) { return grants(s.Share(ctx, sub, code, "Priced")) },
			reads: "holding owner private root",
		},
		"sealed entry": {
			do: func(s *stage) (string, error) {
				sealed, err := s.SealedEntry(ctx, own.label(0))
				return sealed.Locator().String(), err
			},
		},
		"receive code": {
			do:     func(s *stage) (string, error) { return nothing(errOf(s.ReceiveCode(ctx))) },
			writes: "code owner",
		},
		"accept": {
			do:     accept(file),
			spare:  4,
			reads:  "code grant indexed owner root",
			writes: "grant holding indexed lock private receipt root serials",
		},
		"accept again": {
			do:     accept(accepted),
			reads:  "code receipt",
			writes: "lock",
		},
		"prove": {
			do: func(s *stage) (string, error) {
				proof, err := s.Prove(ctx, sub, "challenge")
				return fmt.Sprint(proof), err
			},
			reads: "holding owner",
		},
		"list": {
			do: func(s *stage) (string, error) {
				list, err := s.List(ctx)
				return fmt.Sprint(list), err
			},
			reads: "holding owner root",
		},
		"show": {
			do:    func(s *stage) (string, error) { return s.shown(own.Asset) },
			reads: "grant holding owner root",
		},
		"items": {
			do: func(s *stage) (serials string, err error) {
				err = s.Items(ctx, sub, func(item wallet.Item) error { serials += item.Serial; return nil })
				return serials, err
			},
			reads: "grant holding owner root",
		},
		"verify": {
			do:    verify(own.label(4)),
			spare: 2,
			reads: "private root",
		},
		"verify what is in escrow": {
			do:    verify(own.label(3)),
			reads: "owner root",
		},
		"copy": {
			do: func(s *stage) (string, error) {
				copied, err := s.Copy(ctx, sub, s.world.TempDir())
				if err == nil && copied.Skipped > 0 {
					err = errFault
				}
				return fmt.Sprint(copied), err
			},
			spare:  3,
			reads:  "config grant holding identity owner private root",
			writes: "lock",
		},
		"upload": {
			do: func(s *stage) (string, error) {
				var objects iter.Seq2[access.Object, error] = func(yield func(access.Object, error) bool) {
					yield(s.store.Objects[own.label(0).Locator], s.store.pass())
				}
				return nothing(s.Upload(ctx, s.world.TempDir(), objects))
			},
			reads:  "config identity",
			writes: "lock",
		},
	})
}

func TestGovernanceSurvivesAnySingleFault(t *testing.T) {
	t.Parallel()
	start := founded(t)
	request := must(start.neighbour().RequestMembership(ctx, "Maker", entries.Producer))
	must(start.Network(ctx))
	surviveAll(t, start, map[string]useCase{
		"members": {
			do: func(s *stage) (string, error) {
				members, err := s.Members(ctx)
				return fmt.Sprint(members), err
			},
		},
		"admit": {
			do: func(s *stage) (string, error) {
				change, err := s.Admit(ctx, request, wallet.AdmitOptions{})
				return fmt.Sprint(change.Summary, change.Applied), err
			},
			once:   true,
			reads:  "admin config",
			writes: "lock",
		},
		"rotate": {
			do:     func(s *stage) (string, error) { return nothing(errOf(s.RequestRotation(ctx, 0))) },
			reads:  "config identity",
			writes: "identity lock",
		},
		"admin key": {
			do: func(s *stage) (string, error) {
				key, err := s.AdminKey()
				return key.String(), err
			},
			reads:  "admin",
			writes: "lock",
		},
		"audit": {
			do: func(s *stage) (string, error) {
				audit, err := s.Audit(ctx)
				return fmt.Sprint(audit), err
			},
		},
	})
}

func TestFirstContactSurvivesAnySingleFault(t *testing.T) {
	t.Parallel()
	start := newStage(t, testnet.NewLedger(), testnet.NewStore()).create()
	network := must(start.neighbour().CreateNetwork(ctx, wallet.NetworkOptions{}))
	surviveAll(t, start, map[string]useCase{
		"request": {
			do: func(s *stage) (string, error) {
				return nothing(errOf(s.RequestMembership(ctx, "Maker", entries.Producer)))
			},
			reads:  "settings",
			writes: "identity lock settings",
		},
		"receive code": {
			do: func(s *stage) (string, error) {
				code, err := s.ReceiveCode(ctx)
				return code.Network.String(), err
			},
			reads:  "settings",
			writes: "code owner settings",
		},
		"ledger": {
			do: func(s *stage) (string, error) {
				_, id, err := s.Ledger(ctx)
				return id.String(), err
			},
			reads:  "settings",
			writes: "settings",
		},
		"configure": {
			do: func(s *stage) (string, error) {
				err := s.Configure(ctx, wallet.Settings{Network: network})
				return fmt.Sprint(s.Settings()), err
			},
			reads:  "settings",
			writes: "lock settings",
		},
		"found": {
			do:     func(s *stage) (string, error) { return nothing(errOf(s.CreateNetwork(ctx, wallet.NetworkOptions{}))) },
			reads:  "settings",
			writes: "admin done founding lock settings",
		},
	})
}

func TestAnUndecidedFoundingSurvivesAnySingleFault(t *testing.T) {
	t.Parallel()
	start := newStage(t, testnet.NewLedger(), testnet.NewStore()).create()
	mend := blow(func(s *stage) *fuse { return s.ledger.fuse }, start.ledger.requests.Load()+1)(start)
	wantError(t, errOf(start.CreateNetwork(ctx, wallet.NetworkOptions{})), "the outcome is unknown")
	mend()
	surviveAll(t, start, map[string]useCase{
		"found": {
			do: func(s *stage) (string, error) {
				id, err := s.CreateNetwork(ctx, wallet.NetworkOptions{})
				return id.String(), err
			},
			reads:  "admin founding settings",
			writes: "done founding lock settings",
		},
		"configure": {
			do:     func(s *stage) (string, error) { return nothing(s.Configure(ctx, wallet.Settings{})) },
			reads:  "founding settings",
			writes: "lock settings",
		},
	})
}
