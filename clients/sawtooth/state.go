package sawtooth

import (
	"context"
	"fmt"
	"net/url"
	"reflect"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
)

// twice returns an answer that a node gives two times running. While another
// program reads its state, validator 1.2 can answer from that program's block, and
// the reply does not show it: a recall is then absent, or an asset not yet stolen.
func twice[T any](n *node, first, second func() (T, error)) (none T, err error) {
	const rounds = 3
	for range rounds {
		a, err := first()
		if err != nil {
			return none, err
		}
		if b, err := second(); err != nil {
			return none, err
		} else if reflect.DeepEqual(a, b) {
			return a, nil
		}
	}
	return none, fmt.Errorf("node %s gives different answers for one block, as Sawtooth 1.2 does when programs read it at the same time; "+
		"try again, and have its operator let one request at a time through to /state", n)
}

// steadyValue is value, checked by a listing of that one address. The validator
// has another tree for listings, which those who read values do not disturb.
func (n *node) steadyValue(ctx context.Context, head, address string) ([]byte, error) {
	return twice(n, func() ([]byte, error) { return n.value(ctx, head, address) }, func() ([]byte, error) {
		page, err := n.page(ctx, request{query: url.Values{"address": {address}}}, head)
		switch {
		case err != nil || len(page.Data) == 0:
			return nil, err
		case len(page.Data) > 1 || page.Data[0].Address != address:
			return nil, n.unexpected()
		}
		return orNil(page.Data[0].Data), nil
	})
}

// steadyList is list, checked by the same again.
func (n *node) steadyList(ctx context.Context, head, prefix, start string) (statePage, error) {
	list := func() (statePage, error) { return n.list(ctx, head, prefix, start) }
	return twice(n, list, list)
}

// value returns what an address holds after the block head, or nil if it is unset.
func (n *node) value(ctx context.Context, head, address string) ([]byte, error) {
	var reply struct {
		Data *[]byte
		Head string
	}
	err := n.get(ctx, request{path: "state/" + address, query: url.Values{"head": {head}}, state: true}, &reply)
	switch {
	case isNotFound(err, codeNoState): // an unknown head is a 404 too
		return nil, nil
	case err != nil:
		return nil, err
	case reply.Data == nil || reply.Head != head:
		return nil, n.unexpected()
	}
	return orNil(*reply.Data), nil
}

// orNil reads empty data as unset.
func orNil(data []byte) []byte {
	if len(data) == 0 {
		return nil
	}
	return data
}

type statePage struct {
	Data   []wire.Entry
	Head   string
	Paging struct {
		Next string `json:"next_position"`
	}
}

// list returns a page of the entries under a prefix, from the address start on.
func (n *node) list(ctx context.Context, head, prefix, start string) (statePage, error) {
	query := url.Values{"address": {prefix}, "limit": {"1000"}}
	if start != "" {
		query.Set("start", start)
	}
	return n.page(ctx, request{query: query, large: true, timeout: n.timing.listing}, head)
}

func (n *node) page(ctx context.Context, r request, head string) (page statePage, err error) {
	r.path, r.state = "state", true
	r.query.Set("head", head)
	if err = n.get(ctx, r, &page); err == nil && (page.Data == nil || page.Head != head) {
		err = n.unexpected()
	}
	return page, err
}
