package wallets

import (
	"fmt"
	"strings"
	"testing"
)

// BenchmarkThirtyCases has three producers send ten cases of 24 products each, and
// a shop receive them all. Every wallet has a phrase.
func BenchmarkThirtyCases(b *testing.B) {
	eachMarket(b, func(m market) {
		producers := []string{"Hill", "Lake", "Vale"}
		for _, name := range append(producers, "Shop") {
			m.join(name, true)
		}
		address := m.run("Shop address --standing").Code
		var sends, receives []timing
		for round := 0; m.Loop(); round++ {
			for _, producer := range producers {
				lot := fmt.Sprint(producer, round)
				var unpack, cases strings.Builder
				for i := range 10 {
					fmt.Fprintf(&unpack, " --batch case-%d", i)
					fmt.Fprintf(&cases, " %s/case-%d", lot, i)
				}
				m.run("%s", m.publishing(producer, lot, 240))
				m.run("%s unpack %s%s", producer, lot, &unpack)
				sends = append(sends, m.run("%s send%s --to %s", producer, &cases, address).timing)
			}
			got := m.run("Shop receive")
			if receives = append(receives, got.timing); len(got.Received) != 30 {
				m.Fatalf("%d cases have arrived", len(got.Received))
			}
		}
		m.report("send", sends)
		m.report("receive", receives)
	})
}

// BenchmarkSell has a shop sell 200 of the 1,000 products in a batch that it received.
func BenchmarkSell(b *testing.B) {
	eachMarket(b, func(m market) {
		m.join("Maker", true)
		m.join("Shop", true)
		address := m.run("Shop address --standing").Code
		var sales []timing
		for round := 0; m.Loop(); round++ {
			lot := fmt.Sprint("lot", round)
			m.run("%s", m.publishing("Maker", lot, 1000))
			m.run("Maker send %s --to %s", lot, address)
			m.run("Shop receive")
			m.write("sold.txt", "", 200, func(i int) string { return fmt.Sprint(lot, "-", 5*i) })
			sold := m.run("Shop sell %s --serials sold.txt --out %[1]s-claims", lot)
			if sales = append(sales, sold.timing); sold.Products != 200 {
				m.Fatalf("%d products are sold", sold.Products)
			}
		}
		m.report("sell", sales)
	})
}
