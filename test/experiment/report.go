package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"
)

// headline is the case that the paper's text quotes.
var headline = scenario{products: 200, subBatches: 10, actions: 10}

// paperFactors is the paper's table of efficiency factors.
var paperFactors = []struct{ products, calls10, calls0, state10, state0 int }{
	{50, 9, 50, 8, 50},
	{100, 18, 100, 16, 100},
	{150, 27, 150, 24, 150},
	{200, 35, 200, 34, 200},
}

// paperTotals has the totals that the paper gives. Its calls at 10 actions are
// those of its two equations.
var paperTotals = []struct {
	scenario
	calls int
	state string
}{
	{scenario{products: 200, productWise: true, actions: 10}, 8200, "628 KB"},
	{headline, 231, "19 KB"},
	{scenario{products: 200, actions: 10}, 41, "not given"},
	{scenario{products: 200, productWise: true, actions: 50}, 24200, "2.3 MB"},
	{scenario{products: 200, subBatches: 10, actions: 50}, 671, "66 KB"},
	{scenario{products: 200, actions: 50}, 121, "12 KB"},
}

// report prints four tables: two for one ring size, one that compares sizes, and a pallet's.
func report(out io.Writer, ring int, rings []int) error {
	c, err := found(ring)
	if err != nil {
		return err
	}
	for _, table := range []func() (string, error){c.factors, c.totals, func() (string, error) { return compare(rings) }, c.pallets} {
		text, err := table()
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintln(out, text); err != nil {
			return err
		}
	}
	return nil
}

func (c *consortium) factors() (string, error) {
	t := newTable("Product-wise tracing costs this many times as much as batched, at 10 actions. Each cell is paper / ours.",
		"Products", "Calls, 10 sub-batches", "Calls, none", "State, 10 sub-batches", "State, none")
	factor := func(paper, productWise, batched int) string {
		return fmt.Sprintf("%d / %.1f", paper, float64(productWise)/float64(batched))
	}
	for _, paper := range paperFactors {
		var runs [3]usage
		for i, s := range []scenario{{productWise: true}, {subBatches: 10}, {}} {
			s.products, s.actions = paper.products, 10
			var err error
			if runs[i], err = c.run(s); err != nil {
				return "", err
			}
		}
		each, split, whole := runs[0], runs[1], runs[2]
		t.row(number(paper.products),
			factor(paper.calls10, each.calls, split.calls), factor(paper.calls0, each.calls, whole.calls),
			factor(paper.state10, each.stateBytes, split.stateBytes), factor(paper.state0, each.stateBytes, whole.stateBytes))
	}
	return t.String(), nil
}

func (c *consortium) totals() (string, error) {
	t := newTable(fmt.Sprintf("Totals for 200 products, in bytes, with rings of %s. Set-up (genesis, members) is not counted.", number(len(c.Ring(c.producer.Roles)))),
		"Tracing", "Actions", "Calls, paper", "Calls, ours", "State, paper", "State, ours", "With addresses", "If labels read the actions", "Transactions")
	for _, paper := range paperTotals {
		s := paper.scenario
		u, err := c.run(s)
		if err != nil {
			return "", err
		}
		s.toLabel = true
		open, err := c.run(s)
		if err != nil {
			return "", err
		}
		name := fmt.Sprintf("%d sub-batches", s.subBatches)
		if s.productWise {
			name = "product-wise"
		}
		t.row(name, number(s.actions), number(paper.calls), number(u.calls), paper.state,
			number(u.stateBytes), number(u.withAddresses()), number(open.stateBytes), number(u.payloadBytes))
	}
	return t.String(), nil
}

func compare(rings []int) (string, error) {
	t := newTable("10 sub-batches at 10 actions, in bytes, by the size of each role's ring.",
		"Ring", "State", "State with set-up", "Transactions", "Of that, ring signatures", "Transactions with set-up")
	for _, ring := range rings {
		c, err := found(ring)
		if err != nil {
			return "", err
		}
		u, err := c.run(headline)
		if err != nil {
			return "", err
		}
		t.row(number(ring), number(u.stateBytes), number(u.stateBytes+c.setUp.stateBytes),
			number(u.payloadBytes), number(u.ringBytes), number(u.payloadBytes+c.setUp.payloadBytes))
	}
	return t.String(), nil
}

// A table is Markdown, below a caption.
type table struct{ strings.Builder }

func newTable(caption string, heads ...string) *table {
	t := new(table)
	t.WriteString(caption + "\n\n")
	t.row(heads...)
	t.WriteString(strings.Repeat("| ---: ", len(heads)) + "|\n")
	return t
}

func (t *table) row(cells ...string) { t.WriteString("| " + strings.Join(cells, " | ") + " |\n") }

func number(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}
