package origin

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

// checkRecord makes every check of the ledger and the producer's entries.
func (it *item) checkRecord(ctx context.Context) *stop {
	return it.run(ctx, it.findTrail, it.readStatus, it.checkEntries, it.checkParts)
}

func (it *item) findTrail(ctx context.Context) *stop {
	if !bytes.HasPrefix(it.Network[:], it.label.Network[:]) {
		return it.failed(StepLedger, "the label is for another network than the one that this verifier trusts")
	}
	root, err := it.view.Root(ctx, it.label.Root)
	if err != nil {
		return it.unreachable(err)
	}
	it.heard = true
	if root == nil {
		// A node that lacks the whole network is no evidence against a product.
		if _, err := it.view.Charter(ctx); err != nil {
			return it.unreachable(err)
		}
		return it.failed(StepLedger, "the label's batch is not on the ledger")
	}
	if it.trail, err = it.view.Trail(ctx, ledgerview.Node{Address: it.label.Root, Asset: root}, it.label.Position); err != nil {
		return it.unreachable(err)
	}
	return nil
}

// unread explains why one of the producer's entries could not be read.
func (it *item) unread(step Step, what string, err error) *stop {
	if errors.Is(err, access.ErrInvalid) {
		return it.failed(step, "%s: %v", what, err)
	}
	s := it.unknown(step, fmt.Errorf("%s could not be had from the producer's store: %w", what, err))
	switch {
	case errors.Is(err, access.ErrDenied):
		s.Store = Absent
	case errors.Is(err, access.ErrUnlisted):
		s.Store = Unlisted
	case errors.Is(err, access.ErrPartlyDenied):
		s.Store = Mixed
	case !errors.Is(err, codec.ErrNewer):
		s.Store = Unreachable
	}
	return s
}

// checkEntries reports the ledger's status unless the label proves false: no
// store can hide a recall by its silence.
func (it *item) checkEntries(ctx context.Context) *stop {
	s := it.authenticate(ctx)
	if s == nil || s.verdict == Unknown {
		it.flag(it.status...)
		it.listNotices()
	}
	return s
}

// authenticate ties the label's entry to a producer and to the ledger's anchor.
func (it *item) authenticate(ctx context.Context) *stop {
	entry, hash, err := access.Fetch(ctx, it.store, it.label.Locator, it.label.Key)
	if err != nil {
		return it.unread(StepProduct, "the product's entry", err)
	}
	if entry.Product == nil || entry.Product.Position != it.label.Position {
		return it.failed(StepProduct, "the label opens an entry that is not this product's")
	}
	if entry.Root != it.label.Root {
		return it.failed(StepProduct, "the product's entry was made for another batch, and copied under this one")
	}
	if entry.Author == nil {
		return it.failed(StepProducer, "the product's entry is not signed")
	}
	producer, err := it.member(ctx, entry.Author.Name)
	if err != nil {
		return it.unreachable(err)
	}
	if producer == nil {
		return it.failed(StepProducer, "the product's entry names a producer who was never a member")
	}
	if err := entry.SignedBy(producer, entries.Producer, it.trail[0].Stamp); err != nil {
		return it.failed(StepProducer, "the product's entry is not authentic: %v", err)
	}
	product := &Product{
		Name: entry.Product.Name, Serial: entry.Product.Serial, GTIN: entry.Product.GTIN,
		Data: entry.Product.Data, BuiltIn: it.holder().BuiltInto != nil,
	}
	if s := it.descend(ctx, entry.Product, hash, producer); s != nil {
		return s
	}
	for _, nested := range it.batches[min(1, len(it.batches)):] {
		product.Batches, product.BatchIDs = append(product.Batches, nested.Name), append(product.BatchIDs, nested.hash)
	}
	it.product, it.hash = entry.Product, hash
	it.report.Producer, it.report.Product = producer.Name, product
	if producer.Revoked != 0 {
		it.flag(IssuerRevoked)
	}
	return nil
}

// descend follows hashes from the ledger's anchor down to the product's entry.
// It keeps the batches on the way.
func (it *item) descend(ctx context.Context, product *entries.Product, hash entries.Hash, producer *entries.Member) *stop {
	root := it.trail[0]
	next := entries.Component{Range: entries.Everything()[0], Hash: root.Entry.Hash, Locator: root.Entry.Locator}
	if root.Kind.IsProduct() {
		next.Position = &product.Position
	}
	batch := "the root batch"
	for depth, key := range product.Path {
		if next.Position != nil {
			return it.failed(StepBatch, "the product's entry claims more batches above it than it has")
		}
		entry, err := access.Read(ctx, it.store, entries.Ref{Hash: next.Hash, Locator: next.Locator}, key)
		if err != nil {
			return it.unread(StepBatch, "an entry of "+batch, err)
		}
		if entry.Root != root.Address || depth == 0 && entry.Batch == nil {
			return it.failed(StepBatch, "an entry of %s was not made for this place", batch)
		}
		if entry.Batch != nil {
			if depth > 0 {
				batch = fmt.Sprintf("the nested batch %q", entry.Batch.Name)
			}
			if err := entry.SignedBy(producer, entries.Producer, root.Stamp); err != nil {
				return it.failed(StepBatch, "%s does not have the product's producer: %v", batch, err)
			}
			it.batches = append(it.batches, anchored{entry.Batch, next.Hash})
		}
		component := entry.Components().Find(product.Position)
		if component == nil {
			return it.failed(StepBatch, "%s lists nothing at the product's position", batch)
		}
		next = *component
	}
	if next.Position == nil || *next.Position != product.Position || next.Hash != hash || next.Locator != it.label.Locator {
		return it.failed(StepBatch, "the product's entry is not the one that %s anchors", batch)
	}
	return nil
}

// readStatus comes before any store is asked, since a slow one can use up the time.
func (it *item) readStatus(ctx context.Context) *stop {
	recalled, _, err := it.view.Recalled(ctx, it.label.Root)
	if err != nil {
		return it.unreachable(err)
	}
	if it.around, err = it.view.Around(ctx, it.holder().Asset); err != nil {
		return it.unreachable(err)
	}
	if it.notices, _, err = it.view.Notices(ctx, it.label.Root, entries.Ranges{{First: it.label.Position, Last: it.label.Position}}); err != nil {
		return it.unreachable(err)
	}
	stolen := it.holder().Stolen || slices.ContainsFunc(it.around, func(container ledgerview.Node) bool { return container.Stolen })
	set := map[Flag]bool{Stolen: stolen, Recalled: recalled.Contains(it.label.Position), Retired: it.holder().Retired}
	it.status = slices.DeleteFunc([]Flag{Stolen, Recalled, Retired}, func(f Flag) bool { return !set[f] })
	return nil
}
