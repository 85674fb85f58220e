package tp

import "github.com/spoqchain/spoq/entries"

// Notify anchors a producer's notice for positions of a root. Like a [Recall], it
// touches no asset. The ledger cannot read the notice: verifiers check who signed it.
type Notify struct {
	_        struct{} `cbor:",toarray"`
	BatchKey entries.PublicKey
	Counter  uint64 // the root's notices so far
	Kind     entries.NoticeKind
	Ranges   entries.Ranges
	Entry    entries.Ref
}

func (call *Notify) declare(f *footprint) {
	root := f.Network.Root(call.BatchKey)
	f.read(root)
	f.update(root.Notices())
	f.write(root.Notice(call.Counter))
}

func (call *Notify) apply(c *change) error {
	if call.Kind != entries.RecallNotice && call.Kind != entries.Correction {
		return refuse(CodeMalformed, "the notice is of no known kind")
	}
	root, err := c.published(call.BatchKey)
	if err != nil {
		return err
	}
	count, err := edit[entries.NoticeCount](c, root.Notices())
	if err != nil {
		return err
	}
	if call.Counter != uint64(*count) {
		return refuse(CodeSequence, "this is notice %d of a root that has had %d", call.Counter, *count)
	}
	if *count++; *count > maxNotices || *count > maxCorrections && call.Kind == entries.Correction {
		return refuse(CodeLimit, "a root has at most 8,192 notices, and no correction after the first 4,096")
	}
	if err := checkRanges(call.Ranges); err != nil {
		return err
	}
	store(c, root.Notice(call.Counter), &entries.NoticeAnchor{Kind: call.Kind, Stamp: c.config.Counter, Ranges: call.Ranges, Entry: call.Entry})
	return checkRef(call.Entry)
}
