package wallets

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/wallet"
)

var recovered = flag.Int("assets", 10_000, "the size of BenchmarkRecover's wallet, in whole hundreds")

// BenchmarkRecover recovers a wallet in which each asset came by a change of its
// own, and then lists them.
func BenchmarkRecover(b *testing.B) {
	eachMarket(b, func(m market) {
		phrase := m.join("Maker", true)
		m.fill("Maker", *recovered)
		var recoveries, lists []timing
		for round := 0; m.Loop(); round++ {
			command := m.process(fmt.Sprintf("new%d wallet recover --ledger net --store %s", round, m.store))
			command.Stdin = strings.NewReader(phrase)
			recoveries = append(recoveries, m.measure(command, new(answer)))
			var held []wallet.Holding
			if lists = append(lists, m.measure(m.process(fmt.Sprintf("new%d list", round)), &held)); len(held) != *recovered {
				m.Fatalf("%d assets are listed", len(held))
			}
		}
		m.report("recover", recoveries)
		m.report("list", lists)
	})
}

// fill publishes batches of 100 products, and unpacks 99 of each, one at a time.
func (m market) fill(name string, assets int) {
	w, err := wallet.Open(filepath.Join(m.dir, name), wallet.Options{})
	m.check(err)
	defer w.Close()
	for lot := range assets / 100 {
		serial := func(i int) string { return fmt.Sprint(lot, "-", i) }
		batch, err := w.Publish(m.Context(), fmt.Sprint("lot", lot), func(yield func(wallet.Product, error) bool) {
			for i := range 100 {
				if !yield(wallet.Product{Name: "Green tea", Serial: serial(i)}, nil) {
					return
				}
			}
		}, wallet.PublishOptions{})
		m.check(err)
		for i := range 99 {
			_, err := w.Unpack(m.Context(), batch.Asset, serial(i))
			m.check(err)
		}
	}
}

// A pair is a seller and its buyer, both with a phrase or both without. The seller
// holds a batch of its own name.
type pair struct {
	market
	seller, buyer, address string
	used                   *int
}

// serial returns that of a product which is still in the batch. It also serves as a
// new name.
func (p pair) serial() string {
	*p.used++
	return fmt.Sprint(p.seller, "-", *p.used)
}

// serials writes one to a file, and returns both by one name.
func (p pair) serials() string {
	serial := p.serial()
	p.write(serial, serial+"\n", 0, nil)
	return serial
}

func (p pair) loose() string {
	serial := p.serial()
	p.run("%s unpack %[1]s --serial %s", p.seller, serial)
	return serial
}

func (p pair) transferring(serial string) string {
	return fmt.Sprintf("%s transfer %s -o %[2]s.handover --to %s", p.seller, serial, p.run("%s address", p.buyer).Code)
}

func (p pair) sending() string {
	return fmt.Sprintf("%s send %s --to %s", p.seller, p.loose(), p.address)
}

// journalled lists commands, each as what prepares it and returns its line.
var journalled = []struct {
	name string
	line func(pair) string
}{
	{"address", func(p pair) string { return p.buyer + " address" }},
	{"publish-3", func(p pair) string { return p.publishing(p.seller, p.serial(), 3) }},
	{"log", func(p pair) string { return fmt.Sprintf("%s log %[1]s --name Checked", p.seller) }},
	{"split", func(p pair) string {
		return fmt.Sprintf("%s split %[1]s --serials %s --name case-of-%[2]s", p.seller, p.serials())
	}},
	{"unpack", func(p pair) string { return fmt.Sprintf("%s unpack %[1]s --serial %s", p.seller, p.serial()) }},
	{"transfer", func(p pair) string { return p.transferring(p.loose()) }},
	{"accept", func(p pair) string {
		serial := p.loose()
		p.run("%s", p.transferring(serial))
		return fmt.Sprintf("%s accept %s.handover", p.buyer, serial)
	}},
	{"receive", func(p pair) string { p.run("%s", p.sending()); return p.buyer + " receive" }},
	{"send", pair.sending},
	{"sell", func(p pair) string {
		return fmt.Sprintf("%s sell %[1]s --serials %s --out %[2]s.claims", p.seller, p.serials())
	}},
	{"publish-10000", func(p pair) string { return p.publishing(p.seller, p.serial(), 10_000) }},
}

// BenchmarkJournal runs each command in wallets without a phrase and with one, which
// take turns to go first.
func BenchmarkJournal(b *testing.B) {
	eachMarket(b, func(m market) {
		var pairs [2]pair
		for i, name := range []string{"Plain", "Journalled"} {
			p := pair{seller: name, buyer: name + "Buyer", used: new(int)}
			m.join(p.seller, i == 1)
			m.join(p.buyer, i == 1)
			m.run("%s", m.publishing(p.seller, p.seller, 1000))
			p.address = m.run("%s address --standing", p.buyer).Code
			pairs[i] = p
		}
		for _, command := range journalled {
			m.Run(command.name, func(b *testing.B) {
				m := m.in(b)
				var timings [2][]timing
				for round := 0; b.Loop(); round++ {
					for _, i := range []int{round % 2, 1 - round%2} {
						pairs[i].market = m
						timings[i] = append(timings[i], m.run("%s", command.line(pairs[i])).timing)
					}
				}
				plain, with := m.report("plain", timings[0]), m.report("journal", timings[1])
				b.ReportMetric(100*(with.wall.Seconds()/plain.wall.Seconds()-1), "%added")
			})
		}
	})
}
