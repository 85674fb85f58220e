package wallet

import (
	"context"
	"errors"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/origin"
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
	var told []keystore.Row
	defer func() {
		if len(told) > 0 {
			err = errors.Join(err, w.keys.Put(told...))
		}
	}()
	once := func(n News, subject ...[]byte) error {
		id := digest.Sum("wallet-news/"+string(n.Kind), subject...)
		if old, err := toldTable.Get(w.keys, id); old != nil || err != nil {
			return err
		}
		if err := tell(n); err != nil {
			return err
		}
		told = append(told, toldTable.Row(w.keys, id, true))
		return nil
	}
	_, err = look(ctx, w, func(s *session) (none struct{}, err error) {
		found, err := s.inspect(ctx, true)
		for i := 0; err == nil && i < len(found); i++ {
			err = s.newsOf(ctx, found[i], once)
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
			if err := once(News{Kind: NewParcel, Parcel: p.ID(), Assets: len(content.Items)}, digest.Number(p.Number)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *session) newsOf(ctx context.Context, f finding, once func(News, ...[]byte) error) error {
	about := func(kind NewsKind, parts ...FlaggedPart) News {
		h := f.Holding
		h.Parts = parts
		return News{Kind: kind, Holding: &h}
	}
	if len(f.recalled) > 0 {
		// Each recall is told once, however the batch's contents change.
		last, err := s.assets.LastRecall(ctx, f.subject.Root, f.recalled)
		if err == nil {
			err = once(about(NewRecall), f.Asset[:], digest.Number(last))
		}
		if err != nil {
			return err
		}
	}
	for _, part := range f.Parts {
		if !slices.Contains(part.Flags, origin.Recalled) {
			continue
		}
		if err := once(about(NewRecall, part), f.subject.Root[:], keystore.Encode(part.In), []byte(part.Producer), []byte(part.Name), []byte(part.Serial)); err != nil {
			return err
		}
	}
	if a := f.subject.Asset; a.Stolen {
		events, err := s.view.Events(ctx, a.Address, 0, a.Events)
		if err != nil {
			return err
		}
		thefts := len(slices.DeleteFunc(events, func(e entries.Event) bool { return e.Kind != entries.MarkedStolen }))
		if err := once(about(NewTheft), f.Asset[:], digest.Number(uint64(thefts))); err != nil {
			return err
		}
	}
	if given := f.subject.Holding.Given; given != nil && f.State == Gone {
		return once(about(NewReceipt), given[:])
	}
	return nil
}
