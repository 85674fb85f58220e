package entries

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// Role is a set of the things that a member may do.
type Role uint8

// The roles.
const (
	Producer     Role = 1 << iota // creates roots
	Intermediary                  // splits and unpacks batches that it owns
)

// Has reports whether r includes every role of other.
func (r Role) Has(other Role) bool { return r&other == other }

func (r Role) String() string {
	switch r {
	case Producer:
		return "producer"
	case Intermediary:
		return "intermediary"
	case Producer | Intermediary:
		return "producer and intermediary"
	}
	return "no role"
}

// Credentials are the keys and roles that a member has at one time.
type Credentials struct {
	_       struct{} `cbor:",toarray"`
	Roles   Role
	Signing PublicKey
	Ring    RingKey
}

// Period is credentials with the membership counter at which they began. They
// end where the next period begins, or with the member's revocation.
type Period struct {
	_           struct{} `cbor:",toarray"`
	From        uint64
	Credentials Credentials
}

// Member is the ledger's user entry for a producer or an intermediary.
type Member struct {
	_       struct{} `cbor:",toarray"`
	Name    string
	Periods []Period // oldest first
	Revoked uint64   // the membership counter from which it is out, or 0
}

// At returns the credentials that were valid at a membership counter.
func (m *Member) At(counter uint64) (c Credentials, ok bool) {
	if m.Revoked != 0 && counter >= m.Revoked {
		return c, false
	}
	for _, p := range m.Periods {
		if p.From <= counter {
			c, ok = p.Credentials, true
		}
	}
	return c, ok
}

// ValidateName checks a member's name. It uses no Unicode table, because those
// differ between builds and the ledger's nodes must agree.
func ValidateName(name string) error {
	const maxName = 128
	control := func(r rune) bool { return r < ' ' || r >= 0x7f && r <= 0x9f }
	if name == "" || len(name) > maxName || !utf8.ValidString(name) ||
		strings.ContainsFunc(name, control) || strings.Trim(name, " ") != name {
		return fmt.Errorf("a member's name is 1 to %d bytes of UTF-8, without control characters or spaces at its ends", maxName)
	}
	return nil
}
