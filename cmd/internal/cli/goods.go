package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// nameWidth keeps a name from pushing the rest of its line out of sight.
const nameWidth = 80

func quoted(name string) string { return fmt.Sprintf("%q", verdicttext.Clip(name, nameWidth)) }

// named says what an asset is, as in `the batch "spring", 3 products by Highland
// Tea`. A negative count is left out.
func named(h wallet.Holding, products int) string {
	words := "the " + h.Kind + " " + quoted(h.Name)
	switch {
	case h.Kind == entries.RootProduct.String():
		words += ", serial " + verdicttext.Clip(h.Serial, nameWidth) + ","
	case products >= 0:
		words += ", " + count(products, "product")
	}
	if h.Code != "" {
		return words
	} else if h.Producer == "" {
		return words + " by nobody"
	}
	return words + " by " + h.Producer
}

// about is named for an asset that a command has acted on. That stands whether or
// not more can be said.
func about(ctx context.Context, w *wallet.Wallet, asset entries.Address) string {
	s, err := w.Summarize(ctx, asset)
	if err != nil {
		return "the asset " + asset.String()
	}
	return named(s.Holding, s.Products)
}

// partLine names a flagged part, and all that it is built into.
func partLine(p wallet.FlaggedPart) string {
	line := fmt.Sprintf("the part %s, serial %s, by %s [%s]", quoted(p.Name), verdicttext.Clip(p.Serial, nameWidth), p.Producer, verdicttext.Flags(p.Flags))
	for _, whole := range p.In {
		line += fmt.Sprintf(", in %s, serial %s", quoted(whole.Name), verdicttext.Clip(whole.Serial, nameWidth))
	}
	return line
}

// whereabouts says where an asset is that is not held, or returns "".
func whereabouts(h wallet.Holding) string {
	switch {
	case h.State == wallet.OnItsWay:
		return "on its way to " + h.To
	case h.State == wallet.Waiting:
		return "waits in the inbox"
	case h.State == wallet.Gone && h.To != "":
		return "gone to " + h.To
	case h.State == wallet.Gone:
		return "no longer held"
	}
	return ""
}

// holdingLines is an asset's entry in a list.
func holdingLines(h wallet.Holding) []string {
	line := fmt.Sprintf("%.12s  %-12s  %s", h.Asset, h.Kind, verdicttext.Clip(h.Name, nameWidth))
	if h.Serial != "" {
		line += ", serial " + verdicttext.Clip(h.Serial, nameWidth)
	}
	if h.BuiltIn {
		line += "  (built in)"
	}
	if len(h.Flags) > 0 {
		line += "  [" + verdicttext.Flags(h.Flags) + "]"
	}
	var facts []string
	fact := func(holds bool, text string) {
		if holds {
			facts = append(facts, text)
		}
	}
	// The lot and the path tell apart what one producer calls by one name.
	above := strings.Trim(h.Lot+"/"+strings.TrimSuffix(h.Path, h.Name), "/")
	fact(h.Published, "published")
	fact(!h.Published && h.Producer != "", "by "+h.Producer)
	fact(above != "", "from "+verdicttext.Clip(above, nameWidth))
	fact(!h.Since.IsZero(), h.Since.Local().Format("2006-01-02 15:04"))
	fact(h.Empty, "empty")
	fact(len(h.Contents) > 0, "holds "+count(len(h.Contents), "asset"))
	fact(h.In != entries.Address{}, fmt.Sprintf("packed in %.12s", h.In))
	fact(whereabouts(h) != "", whereabouts(h))
	lines := []string{strings.TrimRight(line+"  "+strings.Join(facts, ", "), " ")}
	for _, part := range h.Parts {
		lines = append(lines, "    "+partLine(part))
	}
	return lines
}

// contentLines lists what is in a container, at any depth: of each level at most so many,
// and what is flagged first.
func contentLines(h wallet.Holding, most int) (lines []string) {
	contents := slices.Clone(h.Contents)
	slices.SortStableFunc(contents, func(a, b wallet.Holding) int {
		return cmp.Or(len(b.Flags)-len(a.Flags), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Serial, b.Serial))
	})
	for _, inner := range contents[:min(most, len(contents))] {
		inner.In, inner.State = entries.Address{}, wallet.Held // the lines above say both
		for _, line := range append(holdingLines(inner), contentLines(inner, most)...) {
			lines = append(lines, "    "+line)
		}
	}
	if rest := len(contents) - most; rest > 0 {
		lines = append(lines, fmt.Sprintf("    and %d more: see `spoq show %.12s`", rest, h.Asset))
	}
	return lines
}

// warnOfReceipt says what is amiss with goods that have come in.
func (a *app) warnOfReceipt(r wallet.Receipt) {
	if len(r.Gone) > 0 && r.Code != "" {
		a.warn(fmt.Sprintf("%s gone from the batches in this container, unpacked before; count the goods against `spoq show %.12s --products`", count(len(r.Gone), "product"), r.Asset))
	} else if len(r.Gone) > 0 {
		a.warn(fmt.Sprintf("%s gone from this batch, unpacked before it came to you; count the goods against `spoq show %.12s --products`", count(len(r.Gone), "product"), r.Asset))
	}
	a.warnOfFlags(r.Holding)
}

func (a *app) warnOfFlags(h wallet.Holding) {
	if len(h.Flags) > 0 {
		a.warn(fmt.Sprintf("these goods are flagged: %s (%s)", verdicttext.Flags(h.Flags), named(h, -1)))
	}
	for _, part := range h.Parts {
		a.warn(partLine(part))
	}
	for _, inner := range h.Contents {
		// What is packed is stolen only with its container.
		inner.Flags = slices.DeleteFunc(slices.Clone(inner.Flags), func(f origin.Flag) bool { return f == origin.Stolen })
		a.warnOfFlags(inner)
	}
}

// remind is for the commands by which goods come and go.
func (a *app) remind(w *wallet.Wallet) {
	if needs, _ := w.NeedsPhrase(); needs { // a reminder is not worth an error
		a.say("This wallet has keys and no recovery phrase: run `spoq wallet phrase`, or losing its file loses them.")
	}
}
