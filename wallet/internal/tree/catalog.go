package tree

import (
	"context"
	"encoding/binary"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// A catalog lists the products of a root that the wallet published, so that
// neither a recall nor the search for a repeated serial needs the store. It is in
// parts, of which the last is written last. One of several parts is not journalled.
type catalogPart struct {
	Root     entries.Address
	BatchKey entries.Key
	Last     bool
	Items    []byte
}

const (
	catalogTable keystore.Table[entries.Hash, catalogPart] = "catalog"

	catalogItemSize = 5 * 8
	catalogPartSize = catalogItemSize * 100_000 // fits a record of the journal
)

func catalogID(root entries.Address, part uint64) entries.Hash {
	return digest.Sum("wallet-catalog", root[:], digest.Number(part))
}

// A catalogItem names its product by short hashes, which only the producer's own
// lists could make collide.
type catalogItem struct {
	serial, identity uint64
	position         entries.Position
	cell             entries.Range
}

func shortHash(texts ...string) uint64 {
	fields := make([][]byte, len(texts))
	for i, text := range texts {
		fields[i] = []byte(text)
	}
	sum := digest.Sum("wallet-catalog-item", fields...)
	return binary.BigEndian.Uint64(sum[:])
}

// identity is the same for a GTIN with and without its leading zeros.
func identity(gtin, serial string) uint64 {
	for len(gtin) > 1 && gtin[0] == '0' {
		gtin = gtin[1:]
	}
	return shortHash(gtin, serial)
}

func (p *catalogPart) each(visit func(catalogItem)) {
	for item := range slices.Chunk(p.Items, catalogItemSize) {
		at := func(i int) uint64 { return binary.BigEndian.Uint64(item[8*i:]) }
		visit(catalogItem{at(0), at(1), entries.Position(at(2)), entries.Range{First: entries.Position(at(3)), Last: entries.Position(at(4))}})
	}
}

// A Cataloger writes a root's catalog. It is safe for concurrent use.
type Cataloger struct {
	keys *keystore.Keystore

	mu     sync.Mutex
	part   catalogPart
	number uint64
}

// NewCataloger returns one for the root of a batch key.
func NewCataloger(keys *keystore.Keystore, root entries.Address, batchKey entries.Key) *Cataloger {
	return &Cataloger{keys: keys, part: catalogPart{Root: root, BatchKey: batchKey}}
}

// Add lists a product with the stretch of positions that moves with it.
func (c *Cataloger) Add(p *entries.Product, cell entries.Range) error {
	numbers := []uint64{shortHash(p.Serial), identity(p.GTIN, p.Serial), uint64(p.Position), uint64(cell.First), uint64(cell.Last)}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, n := range numbers {
		c.part.Items = binary.BigEndian.AppendUint64(c.part.Items, n)
	}
	if len(c.part.Items) < catalogPartSize {
		return nil
	}
	row := catalogTable.Row(c.keys, catalogID(c.part.Root, c.number), c.part).Local()
	c.part.Items, c.number = c.part.Items[:0], c.number+1
	return c.keys.Put(row)
}

// Last returns the row that completes the catalog.
func (c *Cataloger) Last() keystore.Row {
	c.part.Last = true
	row := catalogTable.Row(c.keys, catalogID(c.part.Root, c.number), c.part)
	if c.number > 0 {
		return row.Local()
	}
	return row
}

// Catalog makes from the store the catalog of a root that has none on this machine.
func (t *Tree) Catalog(ctx context.Context) error {
	if whole, err := t.catalogued(func(catalogItem) {}); whole || err != nil {
		return err
	}
	c := NewCataloger(t.keys, t.address, *t.Record.BatchKey)
	if err := t.Products(ctx, entries.Everything(), func(n *Node) error { return c.Add(n.Entry.Product, n.Range) }); err != nil {
		return err
	}
	return t.keys.Put(c.Last().Local())
}

// catalogued visits the root's products, and reports whether those were all.
func (t *Tree) catalogued(visit func(catalogItem)) (whole bool, err error) {
	for number := uint64(0); t.Record.BatchKey != nil; number++ {
		part, err := catalogTable.Get(t.keys, catalogID(t.address, number))
		if part == nil {
			return false, err
		}
		if part.each(visit); part.Last {
			return true, nil
		}
	}
	return false, nil
}

// Repeats is what a list shares with the wallet's catalogs.
type Repeats struct {
	// Rows has, for each earlier root, the rows whose GTIN and serial it has too.
	Rows map[entries.Address][]int
	// Compared has the batch keys of the roots that have a catalog.
	Compared map[entries.Key]bool
}

// Identified reports whether any product has both a GTIN and a serial.
func (s *Spool) Identified() bool { return len(s.identities) > 0 }

// Repeats compares the list with all catalogs.
func (s *Spool) Repeats(keys *keystore.Keystore) (Repeats, error) {
	r := Repeats{map[entries.Address][]int{}, map[entries.Key]bool{}}
	return r, catalogTable.Each(keys, func(part *catalogPart) {
		part.each(func(item catalogItem) {
			if row, ok := s.identities[item.identity]; ok {
				r.Rows[part.Root] = append(r.Rows[part.Root], int(row))
			}
		})
		if part.Last {
			r.Compared[part.BatchKey] = true
		}
	})
}
