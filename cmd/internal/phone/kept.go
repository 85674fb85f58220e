package phone

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/purse"
)

// Kept is what the storage has for one recovery code. Only the code matters.
type Kept struct {
	Code         string
	Name, Serial string
	// From is the claim code's key that it was drawn for.
	From entries.PublicKey `json:",omitzero"`
	// Listed says that it holds its product, or may yet. Only the owner deletes a code.
	Listed bool
	// Saved says that the owner has the code elsewhere too.
	Saved bool
}

func (p *Phone) stored() (all []Kept) {
	for _, name := range p.storage.Names() {
		var k Kept
		if strings.HasPrefix(name, p.name("product/")) && json.Unmarshal([]byte(p.storage.Get(name)), &k) == nil {
			all = append(all, k)
		}
	}
	slices.SortFunc(all, func(a, b Kept) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Code, b.Code)) })
	return all
}

func (p *Phone) kept() []Kept {
	return slices.DeleteFunc(p.stored(), func(k Kept) bool { return !k.Listed })
}

func (v *visit) storageName(code purse.Recovery) string {
	return v.name("product/" + entries.NewSigner(code.Owner).Public().String())
}

// noted returns what the storage has for a code, or zero.
func (v *visit) noted(code purse.Recovery) (k Kept) {
	_ = json.Unmarshal([]byte(v.storage.Get(v.storageName(code))), &k) // it may be new
	return k
}

func (v *visit) note(code purse.Recovery, edit func(*Kept)) {
	k := v.noted(code)
	k.Code = code.Code()
	edit(&k)
	value, _ := json.Marshal(k) // it holds only texts
	v.storage.Set(v.storageName(code), string(value))
}

// keep notes the visit's recovery code, with what is known of its product.
func (v *visit) keep(listed bool) {
	v.note(v.code, func(k *Kept) {
		k.Listed, k.Saved = k.Listed || listed, k.Saved || v.imported
		if v.claim != nil {
			k.From = entries.NewSigner(*v.claim).Public()
		}
		if p := v.report.Product; p != nil {
			k.Name, k.Serial = verdicttext.Clip(p.Name, 200), verdicttext.Clip(p.Serial, 200)
		}
	})
}

func (v *visit) forget() { v.storage.Set(v.storageName(v.code), "") }

// codes returns the recovery codes that may concern the visit. A claim code gets one, and
// the same whenever it is opened here, since the visitor may have saved it.
func (v *visit) codes() (codes []purse.Recovery) {
	switch {
	case v.brought != nil:
		return []purse.Recovery{*v.brought}
	case v.claim != nil && v.code != (purse.Recovery{}):
		return []purse.Recovery{v.code}
	}
	for _, k := range v.stored() {
		code, err := purse.ParseRecovery(k.Code)
		if err == nil && code.Label.Key == v.label.Key && (v.claim == nil || k.From == entries.NewSigner(*v.claim).Public()) {
			codes = append(codes, code)
		}
	}
	if v.claim != nil && codes == nil {
		return []purse.Recovery{{Label: v.label, Owner: entries.NewKey()}}
	}
	return codes
}
