// Package storeapi is what the HTTP store's client and server agree on, as
// docs/spec/stores.md defines it.
package storeapi

import (
	"encoding/base64"
	"errors"
	"net/netip"
	"net/url"
	"strings"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
)

// The paths below a store's address, and the headers.
const (
	TermsPath = "/v1/terms"
	ReadPath  = "/v1/read"
	WritePath = "/v1/write"
	BoxPath   = "/v1/box"

	ChallengeHeader = "Spoq-Challenge" // in every reply
	ProofHeader     = "Spoq-Proof"     // of a write, or of a call to a box
	ContentType     = "application/cbor"
)

// The limits on bodies, besides [access.MaxUpload].
const (
	MaxRead    = 1 << 10                 // bytes in a read's request
	MaxReply   = access.MaxSealed + 1<<7 // bytes in any reply but a box's
	MaxPage    = box.MaxRecord + 32*box.MaxPage
	MaxObjects = 1 << 14  // in an upload
	SmallBody  = 16 << 10 // bytes that are sent and read without waiting for leave
)

// Header is the encoding of bytes in a header.
var Header = base64.RawURLEncoding.Strict()

// Terms is what a store says about itself.
type Terms struct {
	_       struct{} `cbor:",toarray"`
	Kind    entries.StoreKind
	Network entries.NetworkID // zero if the store reads no ledger
	Slots   uint64
}

// Reply answers a read. Only an owner gets a Key.
type Reply struct {
	_      struct{} `cbor:",toarray"`
	Sealed access.Sealed
	Key    *entries.Key
}

// The refusals that package access does not name.
var (
	ErrMalformed = errors.New("the store could not read the request")
	ErrTooLarge  = errors.New("the request is larger than the store takes")
	ErrNoEscrow  = errors.New("the store reads no ledger, so it cannot serve entries by ownership")
)

// What a client finds of a store by itself.
var (
	ErrNoStore = errors.New("it does not answer as a spoq store does: check the address")
	// ErrFenced is package fence's refusal.
	ErrFenced = errors.New("a label or a hand-over may lead only to a public https address: if you trust this store, add it with `spoq init --update --store`")
)

// Refusals gives each status its one meaning. A reply carries no other text, so
// a store that a label chose has no way to put words before the user.
var Refusals = map[int]error{
	400: ErrMalformed,
	403: access.ErrNotWriter,
	404: access.ErrDenied,
	410: access.ErrStale,
	413: ErrTooLarge,
	412: access.ErrOtherStore,
	422: ErrNoEscrow,
	507: access.ErrQuota,
	424: box.ErrMissing,
	409: box.ErrTaken,
	423: box.ErrFull,
}

// Name returns the one spelling of a store's address, which proofs are bound to:
// scheme and host in lower case, no default port and no final slash.
func Name(address string) (string, error) {
	if address == "" {
		return "", errors.New("the store's address is empty")
	}
	if err := entries.ValidateHost(address); err != nil {
		return "", err
	}
	u, err := url.Parse(address)
	if err != nil {
		return "", err
	}
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), defaultPort) + strings.TrimRight(u.EscapedPath(), "/"), nil
}

// Confidential reports whether nobody on the network can read what is sent to a
// store of this [Name]: it has TLS, or it is on this machine.
func Confidential(name string) bool {
	u, err := url.Parse(name)
	return err == nil && (u.Scheme == "https" || IsLoopback(u.Hostname()))
}

// IsLoopback reports whether a URL's host is this machine.
func IsLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && ip.IsLoopback()
}
