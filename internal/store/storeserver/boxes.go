package storeserver

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"golang.org/x/sync/semaphore"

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
	listed := proof.Listed != nil && slices.Contains(s.config.Rules.Writers, proof.Listed.Key)
	buffers, err := s.admitToBox(proof, listed)
	if err != nil {
		return nil, err
	}
	terms := storedb.Admission{Stranger: !listed, JournalBytes: s.config.JournalBytes, AllBytes: s.config.BoxBytes}
	var page *box.Page
	err = s.receive(w, r, proof.Record, buffers, func(ctx context.Context, record []byte) (err error) {
		page, err = s.config.DB.Box(ctx, proof.Call, record, terms)
		return err
	})
	if page == nil {
		return nil, err
	}
	return codec.Encode(page), err
}

// admitToBox returns the buffers that a call's record counts against.
func (s *Server) admitToBox(proof *box.Proof, listed bool) (*semaphore.Weighted, error) {
	switch err := s.gate.Redeem(proof.Occasion); {
	case err != nil:
		return nil, err
	case proof.Record.Size > box.MaxRecord:
		return nil, storeapi.ErrTooLarge
	case !proof.Call.Fits(proof.Record.Size):
		return nil, storeapi.ErrMalformed
	case !proof.Signed():
		return nil, access.ErrNotWriter
	}
	barred := proof.Call.Opens() && !listed && s.config.BoxBytes == 0
	if proof.Record.Size == 0 && !barred {
		return s.boxes, nil
	}
	switch stranger, err := s.config.DB.HasBox(proof.Call.Box); {
	case barred && errors.Is(err, box.ErrMissing):
		return nil, access.ErrNotWriter
	case err != nil:
		return nil, err
	case proof.Call.Op == box.Append && !stranger:
		// Anyone who knows an inbox can fill the other buffers by posting slowly.
		return s.listed, nil
	}
	return s.boxes, nil
}
