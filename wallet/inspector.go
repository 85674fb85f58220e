package wallet

import (
	"cmp"
	"context"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// An inspector finds the public status of assets and of their parts, at one
// moment. It reads what they share once.
type inspector struct {
	*session
	roots      map[entries.Address]*entries.Asset
	recalls    map[entries.Address]entries.Ranges
	members    map[string]*entries.Member
	trees      map[entries.Address]*tree.Tree
	assemblies map[entries.Address][]*keystore.Assembly // by root; nil until they are read
}

func (s *session) inspector() *inspector {
	return &inspector{
		session: s, roots: map[entries.Address]*entries.Asset{}, recalls: map[entries.Address]entries.Ranges{},
		members: map[string]*entries.Member{}, trees: map[entries.Address]*tree.Tree{},
	}
}

func remember[K comparable, V any](known map[K]V, key K, read func() (V, error)) (V, error) {
	value, ok := known[key]
	if ok {
		return value, nil
	}
	value, err := read()
	if err == nil {
		known[key] = value
	}
	return value, err
}

func (in *inspector) root(ctx context.Context, address entries.Address) (*entries.Asset, error) {
	return remember(in.roots, address, func() (*entries.Asset, error) { return in.view.Asset(ctx, address) })
}

func (in *inspector) member(ctx context.Context, name string) (*entries.Member, error) {
	return remember(in.members, name, func() (*entries.Member, error) { return in.view.Member(ctx, name) })
}

func (in *inspector) recalled(ctx context.Context, root entries.Address) (entries.Ranges, error) {
	return remember(in.recalls, root, func() (entries.Ranges, error) {
		recalled, _, err := in.view.Recalled(ctx, root)
		return recalled, err
	})
}

// had returns the tree of those products under a root that the wallet has had.
func (in *inspector) had(ctx context.Context, root entries.Address) (*tree.Tree, error) {
	return remember(in.trees, root, func() (*tree.Tree, error) {
		t, err := in.tree(ctx, root)
		if err == nil {
			t.SkipLocked = true
		}
		return t, err
	})
}

// assembliesUnder returns the products with parts that the wallet has had under a root.
func (in *inspector) assembliesUnder(root entries.Address) ([]*keystore.Assembly, error) {
	if in.assemblies == nil {
		all := map[entries.Address][]*keystore.Assembly{}
		if err := keystore.Assemblies.Each(in.keys, func(a *keystore.Assembly) { all[a.Root] = append(all[a.Root], a) }); err != nil {
			return nil, err
		}
		in.assemblies = all
	}
	return in.assemblies[root], nil
}

// FlaggedPart is a recalled part, or one whose producer is no longer a member.
type FlaggedPart struct {
	Name     string        `json:"name"`
	Serial   string        `json:"serial"`
	Producer string        `json:"producer"`
	Flags    []origin.Flag `json:"flags"`
	// In lists what it is built into, innermost first. The last is the wallet's product.
	In []Whole `json:"in"`
}

// Whole is a product that has parts.
type Whole struct {
	Name   string `json:"name"`
	Serial string `json:"serial"`
}

// flagsOf returns those flags of a product that pass to whatever it is built into.
func (in *inspector) flagsOf(ctx context.Context, p keystore.Piece) (flags []origin.Flag, err error) {
	recalled, err := in.recalled(ctx, p.Root)
	if err != nil {
		return nil, err
	}
	if recalled.Contains(p.Position) {
		flags = append(flags, origin.Recalled)
	}
	producer, err := in.member(ctx, p.Producer)
	if producer != nil && producer.Revoked != 0 {
		flags = append(flags, origin.IssuerRevoked)
	}
	return flags, err
}

func (in *inspector) flaggedParts(ctx context.Context, a *keystore.Assembly) (found []FlaggedPart, err error) {
	for _, part := range a.Parts {
		flags, err := in.flagsOf(ctx, part)
		if err != nil {
			return nil, err
		} else if flags == nil {
			continue
		}
		f := FlaggedPart{Name: part.Name, Serial: part.Serial, Producer: part.Producer, Flags: flags}
		for i := part.In; i > 0; i = a.Parts[i-1].In {
			f.In = append(f.In, Whole{a.Parts[i-1].Name, a.Parts[i-1].Serial})
		}
		f.In = append(f.In, Whole{a.Name, a.Serial})
		found = append(found, f)
	}
	return found, nil
}

// A subject is an asset to be described.
type subject struct {
	*assets.Asset
	tree       *tree.Tree
	assemblies []*keystore.Assembly // of its root
	// scope returns the positions that it stands for. It is asked only if needed.
	scope func() (entries.Ranges, error)
}

// subject returns an asset as what it holds now.
func (in *inspector) subject(ctx context.Context, a *assets.Asset) (s subject, err error) {
	s = subject{Asset: a, scope: func() (entries.Ranges, error) {
		held, _, err := in.assets.Contents(ctx, a)
		return held, err
	}}
	if s.tree, err = in.had(ctx, a.Root); err != nil {
		return s, err
	}
	s.assemblies, err = in.assembliesUnder(a.Root)
	return s, err
}

// describe returns an asset's status, and the positions of its own that are recalled.
func (in *inspector) describe(ctx context.Context, s subject) (h Holding, recalled entries.Ranges, err error) {
	h = newHolding(s.Asset, s.tree.Record)
	if recalled, err = in.recalled(ctx, s.Root); err != nil {
		return h, nil, err
	}
	var scope entries.Ranges
	if len(recalled) > 0 || len(s.assemblies) > 0 {
		if scope, err = s.scope(); err != nil {
			return h, nil, err
		}
	}
	// If the store cannot say whether they have a product, recalled positions count as one.
	if recalled = recalled.Intersect(scope); len(recalled) > 0 && !s.Kind.IsProduct() && s.tree.Empty(ctx, recalled) {
		recalled = nil
	}
	producer, err := in.member(ctx, h.Producer)
	if err != nil {
		return h, nil, err
	}
	set := map[origin.Flag]bool{
		origin.Stolen: s.IsStolen(), origin.Recalled: len(recalled) > 0, origin.Retired: s.Retired,
		origin.IssuerRevoked: producer != nil && producer.Revoked != 0,
	}
	for _, assembly := range s.assemblies {
		if !scope.Contains(assembly.Position) {
			continue
		}
		parts, err := in.flaggedParts(ctx, assembly)
		if err != nil {
			return h, nil, err
		}
		for _, part := range parts {
			// The product's own flag says as much about its producer's parts.
			if part.Producer != h.Producer || slices.Contains(part.Flags, origin.Recalled) {
				h.Parts = append(h.Parts, part)
			}
			for _, flag := range part.Flags {
				set[flag] = true
			}
		}
	}
	slices.SortStableFunc(h.Parts, func(a, b FlaggedPart) int { return cmp.Compare(a.In[len(a.In)-1].Serial, b.In[len(b.In)-1].Serial) })
	h.Flags = slices.DeleteFunc([]origin.Flag{origin.Stolen, origin.Recalled, origin.Retired, origin.IssuerRevoked}, func(f origin.Flag) bool { return !set[f] })
	return h, recalled, nil
}

// A finding is an asset with its status.
type finding struct {
	Holding
	subject  subject
	recalled entries.Ranges
}

// inspect describes what the wallet holds or, with past, all that it has had. An
// asset that has left stands for all that was ever in it, but for what the wallet
// knows as another asset.
func (s *session) inspect(ctx context.Context, past bool) (found []finding, err error) {
	all, err := s.assets.Matching(ctx, everyHolding)
	if err != nil {
		return nil, err
	}
	in, children := s.inspector(), map[entries.Address][]*assets.Asset{}
	for _, a := range all {
		children[a.Root] = append(children[a.Root], a)
	}
	reaches := map[entries.Address]entries.Ranges{}
	reach := func(a *assets.Asset) (entries.Ranges, error) {
		return remember(reaches, a.Address, func() (entries.Ranges, error) { return s.assets.Reach(ctx, a) })
	}
	for _, a := range all {
		if !past && (a.OwnerKey == nil || a.Sent() != nil) {
			continue
		}
		var f finding
		if f.subject, err = in.subject(ctx, a); err != nil {
			return nil, err
		}
		if a.OwnerKey == nil && !a.Kind.IsProduct() {
			f.subject.scope = func() (entries.Ranges, error) {
				var below []entries.Range
				for _, other := range children[a.Root] {
					if other.Depth > a.Depth {
						theirs, err := reach(other)
						if below = append(below, theirs...); err != nil {
							return nil, err
						}
					}
				}
				own, err := reach(a)
				return own.Without(entries.Union(below)), err
			}
		}
		if f.Holding, f.recalled, err = in.describe(ctx, f.subject); err != nil {
			return nil, err
		}
		if a.OwnerKey != nil && a.Outflow() > 0 {
			held, err := f.subject.scope()
			if err != nil {
				return nil, err
			}
			f.Empty = f.subject.tree.Empty(ctx, held)
		}
		found = append(found, f)
	}
	return found, nil
}

func everyHolding(*keystore.Holding) bool { return true }
