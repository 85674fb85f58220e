package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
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
	if h.Producer == "" {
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
	fact(whereabouts(h) != "", whereabouts(h))
	lines := []string{strings.TrimRight(line+"  "+strings.Join(facts, ", "), " ")}
	for _, part := range h.Parts {
		lines = append(lines, "    "+partLine(part))
	}
	return lines
}

// warnOfReceipt says what is amiss with goods that have come in.
func (a *app) warnOfReceipt(r wallet.Receipt) {
	if len(r.Gone) > 0 {
		a.warn(fmt.Sprintf("%s gone from this batch, unpacked before it came to you; count the goods against `spoq show %.12s --products`", count(len(r.Gone), "product"), r.Asset))
	}
	if len(r.Flags) > 0 {
		a.warn(fmt.Sprintf("these goods are flagged: %s (%s)", verdicttext.Flags(r.Flags), named(r.Holding, -1)))
	}
	for _, part := range r.Parts {
		a.warn(partLine(part))
	}
}

// remind is for the commands by which goods come and go.
func (a *app) remind(w *wallet.Wallet) {
	if needs, _ := w.NeedsPhrase(); needs { // a reminder is not worth an error
		a.say("This wallet has goods and no recovery phrase: run `spoq wallet phrase`, or losing its file loses them.")
	}
}
