// Package nodefile holds the public files that travel between the companies of
// a network: a node's [Card], the [Founding] that nodes start from, and a [Change]
// of validators. docs/spec/founding.md specifies them.
package nodefile

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/armor"
)

// A Card introduces a node. Its signature shows that its maker holds the
// validator key, and nothing about who that is.
type Card struct {
	_         struct{} `cbor:",toarray"`
	Name      string
	Key       entries.PublicKey // signs blocks
	PeerKey   entries.PublicKey // authenticates its connections to other nodes
	Address   string            // HOST:PORT, where other nodes reach it
	URL       string            // of its API, or empty
	Signature entries.Signature
}

// NewCard returns a signed card.
func NewCard(name string, validator entries.Signer, peerKey entries.PublicKey, address, url string) (Card, error) {
	c := Card{Name: name, Key: validator.Public(), PeerKey: peerKey, Address: address, URL: url}
	c.Signature = validator.Sign(c.message())
	return c, c.validate()
}

// ParseCard reads what [Card.File] wrote, and checks it.
func ParseCard(file []byte) (Card, error) {
	raw, err := armor.Card.Decode(file)
	if err != nil {
		return Card{}, err
	}
	c, err := codec.Decode[Card](raw)
	if err != nil {
		return Card{}, fmt.Errorf("the node card: %w", err)
	}
	if err := c.validate(); err != nil {
		return Card{}, err
	}
	return *c, nil
}

// File returns the card as text.
func (c Card) File() []byte { return armor.Card.Encode(codec.Encode(c)) }

// Validator returns the node as a roster lists it.
func (c Card) Validator() chain.Validator { return chain.Validator{Key: c.Key, Name: c.Name} }

func (c Card) message() entries.Hash {
	return digest.Sum("node-card", []byte(c.Name), c.Key[:], c.PeerKey[:], []byte(c.Address), []byte(c.URL))
}

func (c Card) validate() error {
	if err := c.Validator().Validate(); err != nil {
		return err
	}
	switch {
	case !validAddress(c.Address):
		return errors.New("a node's peer address is the HOST:PORT at which other nodes reach it, such as node.example.com:8761")
	case c.URL != "" && !validURL(c.URL):
		return errors.New("a node's URL is of the form http[s]://HOST[:PORT][/PATH], without a password")
	case c.Key == c.PeerKey:
		return errors.New("a node's validator key is not also its peer key")
	case !c.Key.Verify(c.message(), c.Signature):
		return errors.New("the node card was changed after it was signed: ask for it again")
	}
	return nil
}

var hostName = regexp.MustCompile(`^[\w-][\w.-]{0,252}$`)

func validAddress(address string) bool {
	host, port, err := net.SplitHostPort(address)
	number, portErr := strconv.ParseUint(port, 10, 16)
	return err == nil && portErr == nil && number > 0 && address == net.JoinHostPort(host, strconv.FormatUint(number, 10)) && validHost(host)
}

func validHost(host string) bool {
	if ip, err := netip.ParseAddr(host); err == nil {
		return !ip.IsUnspecified() && ip.Zone() == ""
	}
	return hostName.MatchString(host)
}

func validURL(text string) bool {
	const maxURL = 512
	if len(text) > maxURL || strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || r == '?' || r == '#' }) {
		return false
	}
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.User == nil && validHost(u.Hostname())
}

// SameName reports whether people would take two nodes' names for one.
func SameName(a, b string) bool { return strings.EqualFold(a, b) }
