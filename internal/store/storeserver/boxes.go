package storeserver

import (
	"context"
	"net/http"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
)

// box serves a call to a journal or an inbox. It reads no ledger.
func (s *Server) box(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	proof, err := readProof[box.Proof](r)
	if err != nil {
		return nil, err
	}
	terms, err := s.admitToBox(proof)
	if err != nil {
		return nil, err
	}
	var page *box.Page
	err = s.receive(w, r, proof.Record, s.boxes, func(ctx context.Context, record []byte) (err error) {
		page, err = s.config.DB.Box(ctx, proof.Call, record, terms)
		return err
	})
	if page == nil {
		return nil, err
	}
	return codec.Encode(page), err
}

func (s *Server) admitToBox(proof *box.Proof) (storedb.Admission, error) {
	listed := proof.Listed != nil && slices.Contains(s.config.Rules.Writers, proof.Listed.Key)
	terms := storedb.Admission{Stranger: !listed, JournalBytes: s.config.JournalBytes, AllBytes: s.config.BoxBytes}
	switch err := s.gate.Redeem(proof.Occasion); {
	case err != nil:
		return terms, err
	case proof.Record.Size > box.MaxRecord:
		return terms, storeapi.ErrTooLarge
	case !proof.Call.Fits(proof.Record.Size):
		return terms, storeapi.ErrMalformed
	case !proof.Signed(), proof.Call.Opens() && !listed && s.config.BoxBytes == 0 && s.config.DB.HasBox(proof.Call.Box) != nil:
		return terms, access.ErrNotWriter
	case proof.Record.Size > 0:
		return terms, s.config.DB.HasBox(proof.Call.Box)
	}
	return terms, nil
}
