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
	own, other := start.publish("own", products), maker.publish("other", tins(4))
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

	away := must(start.Unpack(ctx, other.Asset, "T2"))
	must(start.Sell(ctx, away, nil))
	gift := maker.publish("gift", tins(2)).Asset
	sent, makers := maker.parcel(start.address(), gift), maker.address()
	watch := must(maker.tryProduct(wallet.Product{Name: "Watch"})).Asset
	claim := []byte(must(maker.Sell(ctx, watch, nil))[0].Claim)
	receive := func(offer []byte) func(*stage) (string, error) {
		return func(s *stage) (string, error) {
			d, err := s.Receive(ctx, offer, wallet.ReceiveOptions{})
			if err != nil {
				return "", err
			} else if len(d.Refused) > 0 {
				return "", errors.New(d.Refused[0].Reason)
			}
			return fmt.Sprint(d.Received[0].Producer, d.Received[0].Products), nil
		}
	}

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
			writes: "catalog grant holding lock operation owner root slot use",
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
			reads:  "config grant holding identity owner root use",
			writes: "assembly catalog grant holding lock operation owner root slot use",
		},
		"split": {
			do: func(s *stage) (string, error) {
				return nothing(errOf(s.Split(ctx, own.Asset, wallet.SubBatch{Name: "new", Serials: []string{"T1"}, Sign: true})))
			},
			reads:  "catalog config grant holding identity owner root use",
			writes: "holding lock operation owner private root slot use",
		},
		"unpack": {
			do:     func(s *stage) (string, error) { return nothing(errOf(s.Unpack(ctx, sub, "T4"))) },
			reads:  "catalog config grant holding identity owner root use",
			writes: "done holding lock operation owner slot use",
		},
		"unpack a batch": {
			do:     func(s *stage) (string, error) { return nothing(errOf(s.UnpackBatch(ctx, own.Asset, "case"))) },
			reads:  "config grant holding identity owner root use",
			writes: "done holding lock operation owner slot use",
		},
		"log for owners": {
			do:     log(sub, wallet.Action{Name: "Stored", Sign: true}),
			reads:  "config holding identity owner root use",
			writes: "done lock operation private root",
		},
		"log for labels": {
			do:     log(part, wallet.Action{Name: "Stored", Visible: wallet.ToLabel}),
			reads:  "grant holding owner root use",
			writes: "done lock operation root",
		},
		"flag": {
			do:    func(s *stage) (string, error) { return nothing(s.Flag(ctx, sub, wallet.Stolen)) },
			reads: "holding owner use",
		},
		"retire": {
			do:     func(s *stage) (string, error) { return nothing(s.Flag(ctx, sub, wallet.Retired)) },
			reads:  "holding owner use",
			writes: "done lock operation",
		},
		"recall": {
			do:    func(s *stage) (string, error) { return nothing(s.RecallSerials(ctx, sub, []string{"T4"})) },
			reads: "catalog holding owner root use",
		},
		"transfer": {
			do: func(s *stage) (string, error) {
				return grants(s.Transfer(ctx, sub, code, wallet.TransferOptions{Withhold: []string{"Priced"}}))
			},
			reads:  "grant holding owner private root use",
			writes: "holding lock operation",
		},
		"transfer with its actions": {
			do:     func(s *stage) (string, error) { return grants(s.Transfer(ctx, sub, code, wallet.TransferOptions{})) },
			reads:  "grant holding owner private root use",
			writes: "holding lock operation",
		},
		"share": {
			do:    func(s *stage) (string, error) { return grants(s.Share(ctx, sub, code, priced.String())) },
			reads: "holding owner private root use",
		},
		"share by name": {
			do:    func(s *stage) (string, error) { return grants(s.Share(ctx, sub, code, "Priced")) },
			reads: "holding owner private root use",
		},
		"sealed entry": {
			do: func(s *stage) (string, error) {
				sealed, err := s.SealedEntry(ctx, own.label(0))
				return sealed.Locator().String(), err
			},
		},
		"receive code": {
			do:     func(s *stage) (string, error) { return nothing(errOf(s.ReceiveCode(ctx))) },
			writes: "code lock owner",
		},
		"accept": {
			do:     accept(file),
			spare:  4,
			reads:  "code grant indexed owner root",
			writes: "grant holding indexed kept lock private receipt root serials",
		},
		"send": {
			do: func(s *stage) (string, error) {
				shipment, err := s.Send(ctx, []entries.Address{sub, other.Asset}, makers, wallet.SendOptions{AsFile: true})
				return shipment.To.String(), err
			},
			reads:  "grant holding owner private root use",
			writes: "contact done holding lock operation owner use",
		},
		"cancel": {
			do:    func(s *stage) (string, error) { return nothing(s.Cancel(ctx, away)) },
			reads: "holding owner use",
		},
		"sell": {
			do: func(s *stage) (string, error) {
				sales, err := s.Sell(ctx, sub, []string{"T4", "T5"})
				return fmt.Sprint(len(sales)), err
			},
			reads:  "catalog config grant holding identity owner root use",
			writes: "done holding lock operation owner slot use",
		},
		"receive": {
			do:     receive(sent),
			spare:  1,
			reads:  "holding standing",
			writes: "grant holding kept lock operation owner receipt root use",
		},
		"claim": {
			do:     receive(claim),
			spare:  1,
			reads:  "holding",
			writes: "grant holding kept lock operation owner receipt root use",
		},
		"news": {
			do: func(s *stage) (string, error) {
				told := map[string]bool{}
				err := s.News(ctx, func(n wallet.News) error { told[string(n.Kind)+n.Name] = true; return nil })
				return fmt.Sprint(told), err
			},
			reads:  "holding owner root use",
			writes: "told",
			spare:  1, // a recall is told without its notices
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
			reads: "holding owner use",
		},
		"list": {
			do: func(s *stage) (string, error) {
				list, err := s.List(ctx)
				return fmt.Sprint(list), err
			},
			reads: "holding owner root use",
		},
		"show": {
			do:    func(s *stage) (string, error) { return s.shown(own.Asset) },
			reads: "grant holding owner receipt root use",
			spare: 1, // as for the news
		},
		"items": {
			do: func(s *stage) (serials string, err error) {
				err = s.Items(ctx, sub, func(item wallet.Item) error { serials += item.Serial; return nil })
				return serials, err
			},
			reads: "grant holding owner root use",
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
			reads:  "config grant holding identity owner private root use",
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
			writes: "code lock owner settings",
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
