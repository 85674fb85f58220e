package wallet

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/entries"
)

// maxProducts is the most that one root has.
const maxProducts = 10_000_000

// A spool holds a product list in a temporary file, so that its size in memory
// does not depend on its content. It also holds the shape of its nested batches.
type spool struct {
	file    *os.File
	offsets []int64 // where each row starts, and the last ends
	root    *group
	parts   []entries.Address
	hash    [sha256.Size]byte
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

// newSpool reads and checks a whole list.
func newSpool(ctx context.Context, dir, name string, products iter.Seq2[Product, error]) (*spool, error) {
	file, err := os.CreateTemp(dir, "list-*")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // where an open file cannot go, close removes it
	s := &spool{file: file, offsets: []int64{0}, root: &group{name: name}}
	if err := s.fill(ctx, products); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *spool) fill(ctx context.Context, products iter.Seq2[Product, error]) error {
	out, hash := bufio.NewWriterSize(s.file, 1<<20), sha256.New()
	serials, parts := map[[16]byte]struct{}{}, map[entries.Address]bool{}
	for p, err := range products {
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		row := s.len()
		if row == maxProducts {
			return badInput("a root has at most 10 million products: divide the list")
		}
		if err := p.Validate(); err != nil {
			return badInput("product %d: %w", row+1, err)
		}
		if p.Serial != "" {
			sum := sha256.Sum256([]byte(p.Serial))
			if _, repeated := serials[[16]byte(sum[:])]; repeated {
				return badInput("product %d: the serial %q is repeated", row+1, p.Serial)
			}
			serials[[16]byte(sum[:])] = struct{}{}
		}
		for _, part := range p.Parts {
			if parts[part] {
				return fmt.Errorf("product %d: the part %v is listed twice, and a part goes into one product", row+1, part)
			}
			parts[part], s.parts = true, append(s.parts, part)
		}
		encoded := must(recordEncoder.Marshal(p))
		hash.Write(encoded)
		if _, err := out.Write(encoded); err != nil {
			return err
		}
		s.offsets = append(s.offsets, s.offsets[row]+int64(len(encoded)))
		s.root.add(p.Batch, row)
	}
	if s.len() == 0 {
		return badInput("the list has no products")
	}
	hash.Sum(s.hash[:0])
	return out.Flush()
}

// Validate checks a product against the limits of its entry, as publishing does.
func (p *Product) Validate() error {
	const maxNesting = entries.MaxLevels - 2 // less the root and the product
	if len(p.Batch) > maxNesting {
		return fmt.Errorf("a trail has at most 64 levels, so batches nest at most %d deep", maxNesting)
	}
	if slices.ContainsFunc(p.Batch, func(name string) bool { return name == "" || strings.Contains(name, "/") }) {
		return errors.New("a nested batch's name is not empty and has no slash")
	}
	return (&entries.Entry{Product: p.body()}).Validate()
}

// body returns the product's entry, without its place and with empty parts.
func (p *Product) body() *entries.Product {
	return &entries.Product{
		Name: p.Name, Serial: p.Serial, GTIN: p.GTIN, Data: p.Data,
		Fingerprint: p.Fingerprint, Parts: make([]entries.Part, len(p.Parts)),
	}
}

func (s *spool) len() int { return len(s.offsets) - 1 }

// read decodes a row into a pointer to some or all of a Product's fields.
func read[P any](s *spool, row int, into *P) error {
	encoded := make([]byte, s.offsets[row+1]-s.offsets[row])
	if _, err := s.file.ReadAt(encoded, s.offsets[row]); err != nil {
		return err
	}
	return recordDecoder.Unmarshal(encoded, into)
}

func (s *spool) close() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}
