package origin

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spoqchain/spoq/entries"
)

// These bound the work for one label: its parts, theirs, and so on.
const (
	maxParts     = 4096
	maxPartDepth = 64
)

// checkParts goes on past a part whose entries cannot be had, for the next may be
// recalled or false.
func (it *item) checkParts(ctx context.Context) *stop {
	for _, listed := range it.product.Parts {
		it.expect(listed.Label)
	}
	var lacking *stop
	for i, listed := range it.product.Parts {
		id := listed.Label.Root.Product(listed.Label.Position)
		if it.seen[id] {
			return it.failed(StepParts, "part %d is listed twice", i+1)
		}
		if it.seen[id] = true; len(it.seen) > maxParts || it.depth == maxPartDepth {
			return it.unknown(StepParts, fmt.Errorf("one verification reads at most %d parts, %d levels deep", maxParts, maxPartDepth))
		}
		part := it.newItem(listed.Label)
		part.depth = it.depth + 1
		it.parts, it.report.Parts = append(it.parts, part), append(it.report.Parts, part.report)
		s := part.checkRecord(ctx)
		part.conclude(s)
		if s != nil && s.Store == "" {
			it.flag(part.report.Flags...)
			return s.inPart(i)
		}
		mark := part.holder().BuiltInto
		if mark == nil {
			return it.failed(StepParts, "part %d was never built into this product", i+1).at(part.holder().Address)
		}
		if *mark != entries.PartMark(listed.Salt, it.label.Root, it.label.Position) {
			return it.failed(StepParts, "part %d is built into another product", i+1).at(part.holder().Address)
		}
		it.flag(part.report.Flags...)
		if s != nil {
			lacking = cmp.Or(lacking, s.inPart(i))
		}
	}
	return lacking
}

// inPart returns the stop of a product whose part with this index stopped at s.
func (s *stop) inPart(index int) *stop {
	return &stop{Stop{StepParts, s.Asset, s.Store}, s.verdict, fmt.Sprintf("part %d: %s", index+1, s.reason)}
}
