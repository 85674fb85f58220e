package access

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
)

const (
	// challengeLife is how long a challenge can be answered.
	challengeLife = time.Minute
	// window is how many of its latest challenges a gate has a bit for.
	window = 1 << 23
)

var (
	// ErrStale means that a challenge is used up, late or not this store's.
	// The remedy is to answer a new one.
	ErrStale = errors.New("the store's challenge has expired or has been used")
	// ErrOtherStore means that a proof was made for a store of another name.
	ErrOtherStore = errors.New("the proof was made for another store")
)

// Challenge is a store's nonce. Only the [Gate] that made it can read it.
type Challenge [32]byte

// Occasion is what makes a proof good once, at one store.
type Occasion struct {
	_ struct{} `cbor:",toarray"`
	// Store is the address that the client itself called. Were it the store's
	// word, a store could relay another's challenge and use the answer there.
	Store     string
	Challenge Challenge
}

// hash binds a purpose and its subject to the occasion.
func (o Occasion) hash(label string, subject ...[]byte) entries.Hash {
	return digest.Sum(label, append([][]byte{[]byte(o.Store), o.Challenge[:]}, subject...)...)
}

// Ledger is a ledger's state at one moment.
type Ledger interface {
	// Read returns one value for each address, nil where it is unset.
	Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error)
}

// Rules are what a store's manager decides.
type Rules struct {
	// Names are the addresses by which clients call the store.
	Names []string
	// Network is the one network whose owners and members the store knows.
	Network entries.NetworkID
	// Writers may write without limit.
	Writers []entries.PublicKey
	// OwnerBytes is how much the owners of one asset may write in an epoch.
	OwnerBytes uint64
	// Slots is how many uploads a member may make in one role and epoch.
	Slots uint64
}

// Gate is a store's side of the challenge protocols. It is safe for concurrent
// use, and its memory does not grow with the challenges that it hands out.
//
//	client                                   store
//	                  <-- Challenge --       Gate.Challenge
//	Occasion.ReadByKey
//	Occasion.ReadAsOwner  -- ReadProof -->   Gate.Read
//
//	Occasion.WriteAsListed
//	Occasion.WriteAsOwner
//	Occasion.WriteAsMember -- WriteProof --> Gate.Write
type Gate struct {
	rules Rules
	start time.Time
	// A challenge is its number and time, encrypted so that it does not show
	// how busy the store is, and a MAC. Both keys end with the gate.
	block  cipher.Block
	macKey entries.Key

	mu     sync.Mutex
	issued uint64
	open   []byte // bit n%window says that challenge n is unanswered

	rings ringCache
}

// NewGate returns a gate that accepts no challenge of any other gate.
func NewGate(rules Rules) *Gate {
	rules.Names, rules.Writers = slices.Clone(rules.Names), slices.Clone(rules.Writers)
	return &Gate{rules: rules, start: time.Now(), block: newBlock(entries.NewKey()), macKey: entries.NewKey(), open: make([]byte, window/8)}
}

func newBlock(key [32]byte) cipher.Block {
	block, err := aes.NewCipher(key[:])
	if err != nil {
		panic(err) // the key has a valid size
	}
	return block
}

func (g *Gate) mac(body []byte) []byte {
	mac := digest.Derive(g.macKey, "store-challenge", body)
	return mac[:len(Challenge{})-aes.BlockSize]
}

func (g *Gate) bit(number uint64) (cell *byte, mask byte) {
	return &g.open[number%window/8], 1 << (number % 8)
}

// Challenge returns a challenge that can be answered once, within a minute.
func (g *Gate) Challenge() Challenge {
	g.mu.Lock()
	number := g.issued
	g.issued++
	cell, mask := g.bit(number)
	*cell |= mask
	g.mu.Unlock()

	var c Challenge
	body := c[:aes.BlockSize]
	binary.BigEndian.PutUint64(body, number)
	binary.BigEndian.PutUint64(body[8:], uint64(time.Since(g.start)))
	g.block.Encrypt(body, body)
	copy(c[aes.BlockSize:], g.mac(body))
	return c
}

// Redeem uses a challenge up, whether or not its answer turns out to be right.
// [Gate.Read] and [Gate.Write] call it. Its error is [ErrStale] or [ErrOtherStore].
func (g *Gate) Redeem(o Occasion) error {
	if !slices.Contains(g.rules.Names, o.Store) {
		return ErrOtherStore
	}
	body := o.Challenge[:aes.BlockSize]
	if subtle.ConstantTimeCompare(g.mac(body), o.Challenge[aes.BlockSize:]) != 1 {
		return ErrStale
	}
	g.block.Decrypt(body, body)
	number, made := binary.BigEndian.Uint64(body), time.Duration(binary.BigEndian.Uint64(body[8:]))
	if time.Since(g.start)-made > challengeLife {
		return ErrStale
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	cell, mask := g.bit(number)
	if g.issued-number > window || *cell&mask == 0 {
		return ErrStale
	}
	*cell &^= mask
	return nil
}
