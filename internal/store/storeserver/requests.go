package storeserver

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
)

func readBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, storeapi.ErrTooLarge
	} else if err != nil {
		return nil, storeapi.ErrMalformed
	}
	return body, nil
}

func (s *Server) read(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	body, err := readBody(w, r, storeapi.MaxRead)
	if err != nil {
		return nil, err
	}
	proof, err := codec.Decode[access.ReadProof](body)
	if err != nil {
		return nil, storeapi.ErrMalformed
	}
	ctx, cancel := context.WithTimeout(r.Context(), s.config.Timeout)
	defer cancel()
	ledger, done := s.state()
	allows, err := s.gate.Read(ctx, ledger, *proof)
	done()
	if err != nil {
		return nil, err
	}
	object, err := s.config.DB.Find(ctx, proof.Locator, allows)
	if err != nil {
		return nil, err
	}
	reply := storeapi.Reply{Sealed: object.Sealed}
	if proof.Owner != nil {
		reply.Key = &object.Policy.Escrow.Key
	}
	return codec.Encode(reply), nil
}

func readProof[P access.WriteProof | box.Proof](r *http.Request) (*P, error) {
	raw, err := storeapi.Header.DecodeString(r.Header.Get(storeapi.ProofHeader))
	if err != nil {
		return nil, storeapi.ErrMalformed
	}
	proof, err := codec.Decode[P](raw)
	if err != nil {
		return nil, storeapi.ErrMalformed
	}
	return proof, nil
}

// write judges the writer before it reads the body, so that a stranger cannot
// make the server hold an upload.
func (s *Server) write(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	proof, err := readProof[access.WriteProof](r)
	if err != nil {
		return nil, err
	}
	if proof.Upload.Size > access.MaxUpload {
		return nil, storeapi.ErrTooLarge
	}
	quotas, err := s.admit(r.Context(), *proof)
	if err != nil {
		return nil, err
	}
	buffers := s.anonymous
	if proof.Listed != nil {
		buffers = s.listed
	}
	return nil, s.receive(w, r, proof.Upload, buffers, func(ctx context.Context, body []byte) error {
		objects, err := s.unpack(body)
		if err != nil {
			return err
		}
		return s.config.DB.Put(ctx, objects, quotas...)
	})
}

// receive reads the body that was signed, once the buffers have room for it.
func (s *Server) receive(w http.ResponseWriter, r *http.Request, signed access.Upload, buffers *semaphore.Weighted, keep func(context.Context, []byte) error) error {
	deadline := time.Now().Add(20 * s.config.Timeout)
	ctx, cancel := context.WithDeadline(r.Context(), deadline)
	defer cancel()
	control := http.NewResponseController(w)
	if err := errors.Join(control.SetReadDeadline(deadline), control.SetWriteDeadline(deadline.Add(s.config.Timeout))); err != nil {
		return err
	}
	// A small body costs no more than its connection, and waits behind no large one.
	if size := int64(signed.Size); size > storeapi.SmallBody {
		if err := buffers.Acquire(ctx, size); err != nil {
			return err
		}
		defer buffers.Release(size)
	}
	body, err := readBody(w, r, int64(signed.Size))
	if err != nil {
		return err
	}
	if access.NewUpload(body) != signed {
		return storeapi.ErrMalformed
	}
	return keep(ctx, body)
}

// admit returns the quotas that a writer's upload counts against.
func (s *Server) admit(ctx context.Context, proof access.WriteProof) ([]access.Quota, error) {
	ctx, cancel := context.WithTimeout(ctx, s.config.Timeout)
	defer cancel()
	if proof.Member != nil {
		// Anyone can send a ring signature, and reads must go on meanwhile.
		if err := s.rings.Acquire(ctx, 1); err != nil {
			return nil, err
		}
		defer s.rings.Release(1)
	}
	ledger, done := s.state()
	defer done()
	quota, err := s.gate.Write(ctx, ledger, proof)
	if quota == nil {
		return nil, err
	}
	if proof.Upload.Size > quota.Bytes {
		return nil, access.ErrQuota
	}
	all := access.Quota{Account: digest.Sum("store-public-account", digest.Number(quota.Epoch)), Epoch: quota.Epoch, Bytes: s.config.PublicBytes}
	return []access.Quota{*quota, all}, nil
}

func (s *Server) unpack(body []byte) ([]access.Object, error) {
	objects, err := codec.Decode[[]access.Object](body)
	if err != nil {
		return nil, storeapi.ErrMalformed
	}
	for _, o := range *objects {
		if o.Validate() != nil {
			return nil, storeapi.ErrMalformed
		}
		if o.Policy.Escrow != nil && s.config.Ledger == nil {
			return nil, storeapi.ErrNoEscrow
		}
	}
	return *objects, nil
}
