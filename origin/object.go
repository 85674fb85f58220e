package origin

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

func (it *item) checkOwnership(context.Context) *stop {
	if it.Proof == nil {
		return nil
	}
	holder := it.holder()
	covers := it.Proof.Asset == holder.Address || slices.ContainsFunc(it.around, func(container ledgerview.Node) bool { return container.Address == it.Proof.Asset })
	if !covers || !it.Proof.Verify(ledgerview.Holder(holder.Asset, it.around), it.Challenge) || holder.BuiltInto != nil {
		it.report.Ownership = CheckFailed
		return it.failed(StepOwnership, "the proof of ownership is not the present holder's answer to this challenge").at(holder.Address)
	}
	it.report.Ownership = CheckPassed
	return nil
}

func (it *item) checkObject(ctx context.Context) *stop {
	r, recorded := it.report, it.product.Fingerprint
	r.Notice = "The record was checked and the object was not: a label can be copied onto another object."
	if recorded == nil {
		return nil
	}
	r.Fingerprint = &Fingerprint{Type: recorded.Type, Needs: recorded.Type.Needs()}
	i := slices.IndexFunc(it.Checkers, func(c fingerprint.Checker) bool { return c.Type() == recorded.Type })
	if i < 0 {
		return nil
	}
	checker := it.Checkers[i]
	err := checker.Check(ctx, recorded.Data, fingerprint.Product{ID: it.hash, GTIN: it.product.GTIN, Serial: it.product.Serial})
	if err != nil && !errors.Is(err, fingerprint.ErrMismatch) {
		return it.unknown(StepPhysical, fmt.Errorf("the physical check could not be finished: %w", err)).at(it.holder().Address)
	}
	r.Fingerprint = &Fingerprint{Type: recorded.Type, ResistsCloning: checker.ResistsCloning()}
	if err != nil {
		r.Physical, r.Notice = CheckFailed, ""
		return it.failed(StepPhysical, "the record is authentic, but %v", err).at(it.holder().Address)
	}
	r.Physical = CheckPassed
	if r.Fingerprint.ResistsCloning {
		r.Notice = ""
	}
	return nil
}
