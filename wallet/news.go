package wallet

import (
	"context"
	"errors"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// NewsKind says what has happened.
type NewsKind string

// The kinds of news.
const (
	NewRecall  NewsKind = "recall"  // of an asset's products, or of the parts in Holding.Parts
	NewTheft   NewsKind = "theft"   // an asset is marked stolen
	NewParcel  NewsKind = "parcel"  // one waits in the inbox
	NewReceipt NewsKind = "receipt" // an asset that was sent or sold has been taken
)

// News is one thing that concerns a wallet.
type News struct {
	Kind NewsKind `json:"kind"`
	// Holding is the asset, held or not. It is nil for a parcel.
	*Holding
	// Notices say why a recall was made, as far as its producer has said so by now.
	Notices []origin.Notice `json:"notices,omitempty"`
	// Parcel and Assets are a parcel's ID and size. Its goods are not checked yet.
	Parcel string `json:"parcel,omitempty"`
	Assets int    `json:"assets,omitempty"`
}

const toldTable keystore.Table[entries.Hash, bool] = "told"

// News calls tell for each recall, theft, parcel and receipt that it has not told
// on this machine, and stops at its first error. It looks at all that the wallet
// has ever held, and at parts of any depth.
func (w *Wallet) News(ctx context.Context, tell func(News) error) (err error) {
	w.refresh(ctx)
	w.surveyAll(ctx)
	t := &teller{keys: w.keys, tell: tell, told: map[entries.Hash]bool{}}
	defer func() { err = errors.Join(err, t.keep()) }()
	_, err = look(ctx, w, func(s *session) (none struct{}, err error) {
		found, err := s.inspect(ctx, true)
		for i := 0; err == nil && i < len(found); i++ {
			err = s.newsOf(ctx, found[i], t)
		}
		return none, err
	})
	if err != nil {
		return err
	}
	parcels, err := w.waiting(ctx)
	if err != nil && !errors.Is(err, errNoAddress) && ctx.Err() == nil {
		w.warn("%v", err)
	}
	for _, p := range parcels {
		if content, err := w.openParcel(p.Parcel); err == nil {
			if err := t.once(News{Kind: NewParcel, Parcel: p.ID(), Assets: len(content.Items)}, digest.Number(p.Number)); err != nil {
				return err
			}
		}
	}
	return nil
}

// A teller tells news once for each kind and subject.
type teller struct {
	keys *keystore.Keystore
	tell func(News) error
	told map[entries.Hash]bool // and not yet kept
}

func newsID(kind NewsKind, subject ...[]byte) entries.Hash {
	return digest.Sum("wallet-news/"+string(kind), subject...)
}

func (t *teller) has(id entries.Hash) (bool, error) {
	old, err := toldTable.Get(t.keys, id)
	return old != nil || t.told[id], err
}

func (t *teller) once(n News, subject ...[]byte) error {
	id := newsID(n.Kind, subject...)
	if old, err := t.has(id); old || err != nil {
		return err
	}
	if err := t.tell(n); err != nil {
		return err
	}
	t.told[id] = true
	return nil
}

func (t *teller) keep() error {
	var rows []keystore.Row
	for id := range t.told {
		rows = append(rows, toldTable.Row(t.keys, id, true))
	}
	if rows == nil {
		return nil
	}
	return t.keys.Put(rows...)
}

// tellRecall tells each recall once, however the batch's contents change, and again
// when there is a further reason to read.
func (s *session) tellRecall(ctx context.Context, f finding, t *teller) error {
	last, err := s.assets.LastRecall(ctx, f.subject.Root, f.recalled)
	if err != nil {
		return err
	}
	f.Parts = nil // each is news of its own
	news, recall := News{Kind: NewRecall, Holding: &f.Holding}, [][]byte{f.Asset[:], digest.Number(last)}
	reasons := s.recallAnchors(ctx, f.subject.Root, f.recalled)
	if len(reasons) == 0 {
		return t.once(news, recall...)
	}
	reason := [][]byte{f.Asset[:], digest.Number(last), digest.Number(reasons[len(reasons)-1].Number)}
	if old, err := t.has(newsID(NewRecall, reason...)); old || err != nil {
		return err
	}
	news.Notices = s.recallNotices(ctx, f.subject.tree, f.subject.Root, f.recalled)
	if n := len(news.Notices); n == 0 || news.Notices[n-1].Missing {
		return t.once(news, recall...)
	}
	if err := t.once(news, reason...); err != nil {
		return err
	}
	t.told[newsID(NewRecall, recall...)] = true
	return nil
}

func (s *session) newsOf(ctx context.Context, f finding, t *teller) error {
	tell := func(kind NewsKind, parts []FlaggedPart, subject ...[]byte) error {
		h := f.Holding
		h.Parts = parts
		return t.once(News{Kind: kind, Holding: &h}, subject...)
	}
	if len(f.recalled) > 0 {
		if err := s.tellRecall(ctx, f, t); err != nil {
			return err
		}
	}
	for _, part := range f.Parts {
		if !slices.Contains(part.Flags, origin.Recalled) {
			continue
		}
		if err := tell(NewRecall, []FlaggedPart{part}, f.subject.Root[:], keystore.Encode(part.In), []byte(part.Producer), []byte(part.Name), []byte(part.Serial)); err != nil {
			return err
		}
	}
	if stolen, err := s.theft(ctx, f.subject.Asset); err != nil {
		return err
	} else if stolen != nil {
		events, err := s.view.Events(ctx, stolen.Address, 0, stolen.Events)
		if err != nil {
			return err
		}
		thefts := len(slices.DeleteFunc(events, func(e entries.Event) bool { return e.Kind != entries.MarkedStolen }))
		subject := [][]byte{f.Asset[:], digest.Number(uint64(thefts))}
		if stolen.Address != f.Asset {
			subject = append(subject, stolen.Address[:])
		}
		if err := tell(NewTheft, nil, subject...); err != nil {
			return err
		}
	}
	if given := f.subject.Holding.Given; given != nil && f.State == Gone {
		return tell(NewReceipt, nil, given[:])
	}
	return nil
}

// theft returns the asset or container whose mark is news of this asset, or nil. A
// theft is told of the outermost that the wallet has had, and not of all inside that.
func (s *session) theft(ctx context.Context, a *assets.Asset) (*ledgerview.Node, error) {
	if a.Stolen {
		return &a.Node, nil
	}
	for _, container := range a.Around {
		if known, err := s.assets.Find(ctx, container.Address); known != nil || err != nil {
			return nil, err
		} else if container.Stolen {
			return &container, nil
		}
	}
	return nil, nil
}
