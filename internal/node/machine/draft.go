package machine

import (
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/merkle"
)

// A draft is a state with a block's writes so far. The tree takes them all at the end.
type draft struct {
	base    merkle.Tree
	leaves  map[entries.Address]*merkle.Node // of base, as far as they were read
	written map[entries.Address][]byte
	changed map[entries.Address]bool // written since it was last cleared

	pages uint64
	page  *chain.Page // the log's last, once the block has added to it
}

func newDraft(base merkle.Tree) *draft {
	return &draft{base: base, leaves: map[entries.Address]*merkle.Node{}, written: map[entries.Address][]byte{}, changed: map[entries.Address]bool{}}
}

// leaf returns a record of the base, as the zero node if it is unset.
func (d *draft) leaf(address entries.Address) (*merkle.Node, error) {
	if leaf, ok := d.leaves[address]; ok {
		return leaf, nil
	}
	leaf, err := d.base.Find(address)
	if err != nil {
		return nil, err
	}
	if leaf == nil {
		leaf = new(merkle.Node)
	}
	d.leaves[address] = leaf
	return leaf, nil
}

func (d *draft) get(address entries.Address) ([]byte, error) {
	if value, ok := d.written[address]; ok {
		return value, nil
	}
	leaf, err := d.leaf(address)
	if err != nil {
		return nil, err
	}
	return leaf.Value, nil
}

// fingerprint returns a hash of the values at these addresses.
func (d *draft) fingerprint(addresses []entries.Address) (entries.Hash, error) {
	hashes := make([][]byte, len(addresses))
	for i, address := range addresses {
		leaf, err := d.leaf(address)
		if err != nil {
			return entries.Hash{}, err
		}
		if value, ok := d.written[address]; ok {
			leaf = merkle.NewLeaf(address, value)
		}
		hashes[i] = leaf.Hash[:]
	}
	return digest.Sum("chain/reads", hashes...), nil
}

// load returns a record, or the zero value if it is unset.
func load[T chain.Seats | chain.Log | chain.Page | entries.Charter](d *draft, address entries.Address) (*T, error) {
	raw, err := d.get(address)
	if err != nil || raw == nil {
		return new(T), err
	}
	return codec.Decode[T](raw)
}

func (d *draft) write(records ...entries.Record) {
	for _, r := range records {
		d.written[r.Address], d.changed[r.Address] = r.Value, true
	}
}

func (d *draft) changedAny(addresses []entries.Address) bool {
	return slices.ContainsFunc(addresses, func(a entries.Address) bool { return d.changed[a] })
}

// seat begins a block: the roster that has waited becomes the present one.
func (d *draft) seat() error {
	seats, err := load[chain.Seats](d, chain.SeatsAddress())
	if err == nil && seats.Next != nil {
		d.write(chain.Record(chain.SeatsAddress(), &chain.Seats{Now: *seats.Next}))
	}
	return err
}

// log appends a payload to the log.
func (d *draft) log(t transaction) (*chain.Place, error) {
	if d.page == nil {
		log, err := load[chain.Log](d, chain.LogAddress())
		if err != nil {
			return nil, err
		}
		d.pages = max(log.Pages, 1)
		if d.page, err = load[chain.Page](d, chain.PageAddress(d.pages-1)); err != nil {
			return nil, err
		}
	}
	if d.page.Full() {
		d.write(chain.Record(chain.PageAddress(d.pages-1), d.page))
		d.pages, d.page = d.pages+1, new(chain.Page)
	}
	d.page.Add(t.hash, len(t.raw))
	return &chain.Place{Page: d.pages - 1, Index: d.page.Count - 1}, nil
}

// tree returns the state with all writes. The order of the map is lost, since
// Put sorts the records.
func (d *draft) tree() (merkle.Tree, error) {
	if d.page != nil {
		d.write(chain.Record(chain.PageAddress(d.pages-1), d.page), chain.Record(chain.LogAddress(), &chain.Log{Pages: d.pages}))
	}
	records := make([]entries.Record, 0, len(d.written))
	for address, value := range d.written {
		records = append(records, entries.Record{Address: address, Value: value})
	}
	return d.base.Put(records...)
}
