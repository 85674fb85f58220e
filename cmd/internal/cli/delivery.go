package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// What a row of a list can be besides a verdict.
const (
	unreadable origin.Verdict = "unreadable"
	repeated   origin.Verdict = "repeated"
	// These come of comparing a list with what an asset should hold.
	extra   origin.Verdict = "extra"
	missing origin.Verdict = "missing"
)

// gravestFirst orders the outcomes. The first that occurs is the delivery's.
var gravestFirst = []origin.Verdict{origin.Failed, origin.Flagged, origin.Unknown, unreadable, extra, missing, repeated, origin.Verified}

const labelListUsage = "a `list` of labels, as a scanner or a spreadsheet saved it"

// A scan is one label of a delivery, and what was found.
type scan struct {
	label  entries.Label
	listed string // the serial that the list gives it

	Row      int            `json:"row,omitempty"`
	Verdict  origin.Verdict `json:"verdict"`
	Reason   string         `json:"reason,omitempty"`
	Flags    []origin.Flag  `json:"flags,omitempty"`
	Store    origin.Lack    `json:"store,omitempty"`
	Proven   *origin.Proven `json:"proven,omitempty"`
	Producer string         `json:"producer,omitempty"`
	Name     string         `json:"name,omitempty"`
	Serial   string         `json:"serial,omitempty"`
	GTIN     string         `json:"gtin,omitempty"`
}

func (p *scan) String() string {
	var words []string
	if p.Row > 0 {
		words = append(words, fmt.Sprintf("row %d", p.Row))
	}
	if name := cmp.Or(p.Serial, p.listed); name != "" {
		words = append(words, "serial "+verdicttext.Clip(name, 60))
	}
	return strings.Join(words, ", ")
}

// readScans reads a list, and the containers' codes in it. An unreadable row stops
// nothing, unless all are.
func (a *app) readScans(list listFile) (scans []*scan, containers []string, err error) {
	err = a.withList(list, func(file *os.File, options sheet.Options) error {
		err := sheet.Labels(file, options, func(row sheet.Label) error {
			if _, err := parcel.ParseContainerCode(row.Text); err == nil {
				containers = append(containers, row.Text)
				return nil
			}
			label, err := labelOf(row.Found, row.Text)
			p := &scan{label: label, listed: row.Serial, Row: row.Line}
			if err != nil {
				p.Verdict, p.Reason = unreadable, err.Error()
			}
			scans = append(scans, p)
			return nil
		})
		if err != nil {
			return badUsage("%s: %w", list.path, err)
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	if len(scans) == 0 {
		return nil, nil, badUsage("%s has containers' codes and no label: scan the products too, or give one code with --asset", list.path)
	}
	if !slices.ContainsFunc(scans, func(p *scan) bool { return p.Verdict != unreadable }) {
		return nil, nil, badUsage("%s has no readable label; in row %d, %s", list.path, scans[0].Row, scans[0].Reason)
	}
	return scans, containers, nil
}

// heldScans returns the products that an asset of the wallet holds.
func heldScans(ctx context.Context, w *wallet.Wallet, name string) (scans []*scan, err error) {
	asset, err := w.Resolve(ctx, name)
	if err != nil {
		return nil, err
	}
	err = w.Items(ctx, asset, func(item wallet.Item) error {
		scans = append(scans, &scan{label: item.Label, listed: item.Serial, Name: item.Name})
		return nil
	})
	if err == nil && len(scans) == 0 {
		return nil, fmt.Errorf("%s has no products left: name the batches that they were moved to", name)
	}
	return scans, err
}

// verifyEach verifies several scans at a time, and visits those that have no
// outcome yet in their order.
func verifyEach(ctx context.Context, w *wallet.Wallet, scans []*scan, options origin.Options, visit func(*scan, *origin.Report) error) error {
	const parallel, window = 8, 256
	for some := range slices.Chunk(scans, window) {
		reports := make([]*origin.Report, len(some))
		var jobs errgroup.Group
		jobs.SetLimit(parallel)
		for i, p := range some {
			if p.Verdict == "" {
				jobs.Go(func() error {
					reports[i] = w.Verify(ctx, p.label, options)
					return ctx.Err()
				})
			}
		}
		if err := jobs.Wait(); err != nil {
			return err
		}
		for i, report := range reports {
			if report == nil {
				continue
			}
			if err := visit(some[i], report); err != nil {
				return err
			}
		}
	}
	return nil
}

// A summary is the result for a whole delivery.
type summary struct {
	Verdict origin.Verdict         `json:"verdict"`
	Counts  map[origin.Verdict]int `json:"counts"`
	Labels  []*scan                `json:"labels"`
}

// compare marks the genuine scans that are not expected, and adds those that did not come.
func compare(scans, expected []*scan) []*scan {
	due, came := map[entries.Address]bool{}, map[entries.Address]bool{}
	for _, p := range expected {
		due[p.product()] = true
	}
	for _, p := range scans {
		// A false label does not stand in for the product that it names.
		came[p.product()] = came[p.product()] || p.Verdict != origin.Failed
		switch {
		case due[p.product()]:
		case p.Verdict == origin.Verified:
			p.Verdict, p.Reason = extra, "it is genuine, and does not belong to this delivery"
		case p.Verdict == origin.Flagged:
			p.Reason += "; and it does not belong to this delivery"
		}
	}
	for _, p := range expected {
		if !came[p.product()] {
			came[p.product()], p.Verdict, p.Serial = true, missing, p.listed
			p.Reason = quoted(p.Name) + " should be in this delivery, and was not scanned"
			scans = append(scans, p)
		}
	}
	return scans
}

func (p *scan) product() entries.Address { return p.label.Root.Product(p.label.Position) }

// verifyDelivery checks scans, and compares them with the expected ones unless those are nil.
func (a *app) verifyDelivery(ctx context.Context, w *wallet.Wallet, scans, expected []*scan, options origin.Options) error {
	type identity struct{ producer, gtin, serial string }
	rows, twins := map[entries.Address]int{}, map[identity]int{}
	err := verifyEach(ctx, w, scans, options, func(p *scan, r *origin.Report) error {
		p.Verdict, p.Reason, p.Flags, p.Producer = r.Verdict, r.Reason, r.Flags, r.Producer
		if p.Proven = r.Proven; r.Stopped != nil {
			p.Store = r.Stopped.Store
		}
		if r.Product == nil {
			return nil
		}
		p.Name, p.Serial, p.GTIN = r.Product.Name, r.Product.Serial, r.Product.GTIN
		// By product and not by text, since a copy can name another store.
		product := p.product()
		id := identity{p.Producer, strings.TrimLeft(p.GTIN, "0"), p.Serial}
		first, again := rows[product]
		twin, doubled := twins[id]
		switch {
		case again && (p.Verdict == origin.Verified || p.Verdict == origin.Flagged):
			p.Verdict, p.Reason = repeated, fmt.Sprintf("the same product as in row %d: it was scanned twice, or one label is a copy", first)
		case doubled && p.GTIN != "" && p.Verdict == origin.Verified:
			p.Verdict, p.Reason = repeated, fmt.Sprintf("another label for the GTIN and serial of row %d: its producer has published them twice", twin)
		}
		rows[product], twins[id] = cmp.Or(first, p.Row), cmp.Or(twin, p.Row)
		if p.listed != "" && p.listed != p.Serial && p.listed != "'"+p.Serial {
			a.warn(fmt.Sprintf("row %d: the list says serial %q, but the label is that of %q", p.Row, p.listed, p.Serial))
		}
		return nil
	})
	if err != nil {
		return err
	}
	if expected != nil {
		scans = compare(scans, expected)
	}
	s := summary{Counts: map[origin.Verdict]int{}, Labels: scans}
	for _, p := range scans {
		s.Counts[p.Verdict]++
	}
	for _, verdict := range gravestFirst {
		if s.Counts[verdict] > 0 {
			s.Verdict = cmp.Or(s.Verdict, verdict)
		} else if expected != nil || verdict != extra && verdict != missing {
			s.Counts[verdict] = 0
		}
	}
	a.status = verdictStatus[s.Verdict]
	return a.print(s, s.lines()...)
}

func (s summary) lines() []string {
	var lines, counts []string
	goods := map[[2]string]int{}
	var oldest *origin.Proven
	for _, p := range s.Labels {
		if p.Proven != nil && (oldest == nil || p.Proven.Height < oldest.Height) {
			oldest = p.Proven
		}
		if p.Verdict != origin.Verified {
			lines = append(lines, fmt.Sprintf("%-10s  %v: %s", strings.ToUpper(string(p.Verdict)), p, p.Reason))
		}
		if p.Verdict == origin.Verified || p.Verdict == origin.Flagged {
			goods[[2]string{p.Producer, p.Name}]++
		}
	}
	if lines != nil {
		lines = append(lines, "")
	}
	if len(goods) > 0 {
		lines = append(lines, "Genuine records:")
		for _, kind := range slices.SortedFunc(maps.Keys(goods), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
			lines = append(lines, fmt.Sprintf("%6d  %q by %s", goods[kind], verdicttext.Clip(kind[1], 80), kind[0]))
		}
		lines = append(lines, "The records were checked and the objects were not: a label can be copied.", verdicttext.Basis(oldest), "")
	}
	if n := len(slices.DeleteFunc(slices.Clone(s.Labels), func(p *scan) bool { return p.Store != origin.Absent && p.Store != origin.Unlisted })); n > 0 {
		lines = append(lines, "The stores answered that they have no record for "+count(n, "label")+". That is what a made-up label looks like.", "")
	}
	for _, verdict := range slices.Backward(gravestFirst) {
		if n := s.Counts[verdict]; n > 0 && verdict != missing {
			counts = append(counts, fmt.Sprintf("%d %s", n, verdict))
		}
	}
	total := count(len(s.Labels)-s.Counts[missing], "label") + ": " + strings.Join(counts, ", ") + "."
	if n := s.Counts[missing]; n > 0 {
		total += " Missing: " + count(n, "product") + "."
	}
	return append(lines, total)
}
