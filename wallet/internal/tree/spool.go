package tree

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"os"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// maxProducts is the most that one root has.
const maxProducts = 10_000_000

// A Spool holds a product list in a temporary file, so that its size in memory
// does not depend on its content. It also holds the shape of its nested batches.
type Spool struct {
	file    *os.File
	offsets []int64 // where each row starts, and the last ends
	root    *group
	// identities has the rows with a GTIN and a serial, by [identity].
	identities map[uint64]int32

	Parts []entries.Address // of all its products
	Hash  [sha256.Size]byte
}

// A group is a batch: its products and nested batches, in order of appearance.
type group struct {
	name   string
	items  []groupItem
	nested map[string]*group
}

type groupItem struct {
	row    int
	nested *group // or else it is the product in that row
}

func (g *group) add(path []string, row int) {
	for _, name := range path {
		if g.nested[name] == nil {
			if g.nested == nil {
				g.nested = map[string]*group{}
			}
			g.nested[name] = &group{name: name}
			g.items = append(g.items, groupItem{nested: g.nested[name]})
		}
		g = g.nested[name]
	}
	g.items = append(g.items, groupItem{row: row})
}

// order appends the rows in the order of their positions.
func (g *group) order(rows []int) []int {
	for _, item := range g.items {
		if item.nested != nil {
			rows = item.nested.order(rows)
		} else {
			rows = append(rows, item.row)
		}
	}
	return rows
}

// NewSpool reads and checks a whole list.
func NewSpool(ctx context.Context, dir, name string, products iter.Seq2[Product, error]) (*Spool, error) {
	file, err := os.CreateTemp(dir, "list-*")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // where an open file cannot go, Close removes it
	s := &Spool{file: file, offsets: []int64{0}, root: &group{name: name}, identities: map[uint64]int32{}}
	if err := s.fill(ctx, products); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Spool) fill(ctx context.Context, products iter.Seq2[Product, error]) error {
	out, hash := bufio.NewWriterSize(s.file, 1<<20), sha256.New()
	// A serial may stand again, but only under another GTIN.
	serials, parts := map[[16]byte]bool{}, map[entries.Address]bool{}
	for p, err := range products {
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		row := s.Len()
		if row == maxProducts {
			return badinput.Errorf("a root has at most 10 million products: divide the list")
		}
		if err := p.Validate(); err != nil {
			return badinput.Errorf("product %d: %w", row+1, err)
		}
		if p.Serial != "" {
			sum := sha256.Sum256([]byte(p.Serial))
			hadGTIN, repeated := serials[[16]byte(sum[:])]
			if serials[[16]byte(sum[:])] = p.GTIN != ""; p.GTIN != "" {
				id := identity(p.GTIN, p.Serial)
				_, same := s.identities[id]
				s.identities[id], repeated = int32(row), repeated && (same || !hadGTIN)
			}
			if repeated {
				return badinput.Errorf("product %d: the serial %q is repeated", row+1, p.Serial)
			}
		}
		for _, part := range p.Parts {
			if parts[part] {
				return fmt.Errorf("product %d: the part %v is listed twice, and a part goes into one product", row+1, part)
			}
			parts[part], s.Parts = true, append(s.Parts, part)
		}
		encoded := keystore.Encode(p)
		hash.Write(encoded)
		if _, err := out.Write(encoded); err != nil {
			return err
		}
		s.offsets = append(s.offsets, s.offsets[row]+int64(len(encoded)))
		s.root.add(p.Batch, row)
	}
	if s.Len() == 0 {
		return badinput.Errorf("the list has no products")
	}
	hash.Sum(s.Hash[:0])
	return out.Flush()
}

// Len returns the number of products.
func (s *Spool) Len() int { return len(s.offsets) - 1 }

// read decodes a row into a pointer to some or all of a Product's fields.
func read[P any](s *Spool, row int, into *P) error {
	encoded := make([]byte, s.offsets[row+1]-s.offsets[row])
	if _, err := s.file.ReadAt(encoded, s.offsets[row]); err != nil {
		return err
	}
	return keystore.Decode(encoded, into)
}

// Close removes the file.
func (s *Spool) Close() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}

// An Item is wallet.Item.
type Item struct {
	Name, Serial, GTIN string
	Batch              []string
	Label              entries.Label
}

// Item returns a row without its label.
func (s *Spool) Item(row int, batchKey entries.Key) (Item, error) {
	var p struct {
		Name, Serial, GTIN string
		Batch              []string
	}
	err := read(s, row, &p)
	if p.Serial == "" {
		p.Serial = drawnSerial(batchKey, row)
	}
	return Item{Name: p.Name, Serial: p.Serial, GTIN: p.GTIN, Batch: p.Batch}, err
}
