package phone

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storeclient"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

// openPurse chooses the code that holds the product, or else the last. It takes off the
// list those that neither hold it nor can come to.
func (v *visit) openPurse(ctx context.Context, view ledgerview.View, codes []purse.Recovery) {
	for _, code := range codes {
		k := v.noted(code)
		v.concerned = v.concerned || k.Listed
		opened, err := purse.Open(ctx, view, code)
		if err != nil {
			v.code, v.purse = code, nil
			return
		}
		if k.Listed && !opened.Holds() && opened.Product.Asset != nil && opened.Product.Owner != k.From {
			v.note(code, func(k *Kept) { k.Listed = false })
		}
		if !v.holds() {
			v.code, v.purse = code, opened
		}
	}
}

func (v *visit) holds() bool { return v.purse != nil && v.purse.Holds() }

// proved reports whether the record is authentic, whatever became of the object's check.
func (v *visit) proved() bool {
	return v.report.Stopped == nil || v.report.Stopped.Step == origin.StepPhysical
}

func (v *visit) canClaim() bool {
	return v.claim != nil && v.purse != nil && v.purse.IsOwnedBy(*v.claim)
}

// remember stores a code before any screen shows it.
func (v *visit) remember() {
	if v.holds() || v.canClaim() {
		v.keep(v.holds())
	}
}

func (v *visit) owner() *Owner {
	switch {
	case !v.concerned && !v.holds() || v.purse == nil && v.report.Verdict == origin.Failed:
		return nil
	case v.purse == nil:
		return &Owner{State: unread}
	case v.canClaim() && !v.proved():
		return &Owner{State: unproved}
	case v.canClaim():
		return &Owner{State: claimable, Recovery: v.code.Code(), File: v.fileName()}
	case v.claim != nil && v.purse.State == purse.Empty:
		return &Owner{State: spent}
	case !v.holds():
		return &Owner{State: string(v.purse.State)}
	}
	o := &Owner{State: string(v.purse.State), Stolen: v.purse.Product.Stolen, Recovery: v.code.Code(), File: v.fileName(), Unsaved: !v.noted(v.code).Saved}
	o.Foreign = v.claim == nil && v.noted(v.code).From == (entries.PublicKey{})
	if v.purse.State == purse.Offered {
		o.Claim = v.purse.Claim().Code()
	}
	return o
}

// fileName tells one recovery file from every other.
func (v *visit) fileName() string {
	k := v.noted(v.code)
	words := strings.FieldsFunc(k.Name+" "+k.Serial, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return fmt.Sprintf("spoq-recovery-%.50s-%.6s.txt", strings.Join(words, "-"), entries.NewSigner(v.code.Owner).Public())
}

// An ownersStore also reads the entries that a producer shows to holders alone.
type ownersStore struct {
	*storeapi.Search
	clients map[string]*storeclient.Client
	owner   access.Owner
}

func (v *visit) ownersStore() access.Getter {
	switch {
	case v.canClaim():
		return ownersStore{v.search, v.stores, access.Owner{Asset: v.purse.Product.Address, Key: entries.NewSigner(*v.claim)}}
	case v.holds():
		return ownersStore{v.search, v.stores, v.purse.Owner()}
	}
	return v.search
}

func (s ownersStore) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	sealed, err := s.Search.Get(ctx, request)
	if errors.Is(err, access.ErrDenied) || errors.Is(err, access.ErrPartlyDenied) {
		for _, store := range s.Stores() {
			if sealed, _, err := s.clients[store.Name].GetOwned(ctx, request.Locator, s.owner); err == nil {
				return sealed, nil
			}
		}
	}
	return sealed, err
}

// An attempt is a payload whose outcome is not known.
type attempt struct {
	step    [3]string
	payload []byte
}

// own makes a call for the state that is on the screen, and reads the state after it.
func (v *visit) own(ctx context.Context, step Step) (proof string, err error) {
	if v.purse == nil {
		return "", problem{Changed, purse.ErrState}
	}
	if step.Do == "prove" {
		// A buyer's page shows its digits in groups.
		if digits := codec.Squeeze(step.Text); len(digits) == len(v.challenge) && strings.Trim(digits, "0123456789") == "" {
			step.Text = digits
		}
		answer, err := v.purse.Prove(step.Text)
		if err != nil {
			return "", problem{Changed, err}
		}
		return answer.String(), nil
	}
	// The same step sends the same payload again, so that an action is not logged twice.
	this := &attempt{step: [3]string{step.Do, step.Text, step.Note}}
	again := v.unsure != nil && v.unsure.step == this.step && step.Do == "log"
	if again {
		this = v.unsure
	} else {
		this.payload, err = v.payload(ctx, step)
	}
	if err == nil {
		err = v.nodes.Submit(ctx, this.payload)
	}
	_, refused := errors.AsType[*tp.Refusal](err)
	if v.unsure = nil; err != nil && !refused && this.payload != nil {
		v.unsure = this
	}
	v.look(ctx, nil)
	if err != nil && v.shows(this.payload, step) {
		v.unsure = nil
		return "", nil
	} else if refused || errors.Is(err, purse.ErrState) {
		return "", problem{Changed, err}
	}
	return "", err
}

// shows reports whether the state is the one that a step was to bring about, though no
// node said so.
func (v *visit) shows(payload []byte, step Step) bool {
	sent, err := tp.Parse(payload)
	if err != nil || !v.holds() {
		return false
	}
	switch call := sent.Calls[len(sent.Calls)-1].(type) {
	case *tp.Transfer:
		return v.purse.Product.Owner == call.To
	case *tp.Log:
		return slices.ContainsFunc(v.report.Actions, func(a origin.Action) bool { return a.ID == call.Entry.Hash })
	}
	return v.purse.Product.Stolen == (step.Do == "stolen")
}

func (v *visit) payload(ctx context.Context, step Step) ([]byte, error) {
	switch step.Do {
	case "take":
		if !v.canClaim() || !v.proved() {
			return nil, purse.ErrState
		}
		v.keep(true)
		return v.purse.Take(*v.claim)
	case "offer":
		return v.purse.Offer()
	case "take-back":
		return v.purse.TakeBack()
	case "stolen", "clear":
		return v.purse.Flag(step.Do == "stolen")
	case "log":
		action := entries.Action{Name: strings.TrimSpace(step.Text), Time: time.Now().Unix()}
		if note := strings.TrimSpace(step.Note); note != "" {
			data, _ := json.Marshal(map[string]string{"note": note}) // it holds only a text
			action.Data = string(data)
		}
		payload, err := v.purse.Log(action, func(o access.Object) (entries.StoreKind, error) { return v.put(ctx, o) })
		if err != nil && !errors.Is(err, purse.ErrState) {
			err = problem{NotKept, err}
		}
		return payload, err
	}
	return nil, errors.New("the page knows no such step")
}

// put tries first the store that has the product's entries, where labels will look.
func (v *visit) put(ctx context.Context, o access.Object) (_ entries.StoreKind, failure error) {
	writer := func(_ context.Context, _ storeapi.Terms, at access.Occasion, u access.Upload) (access.WriteProof, error) {
		return at.WriteAsOwner(u, v.purse.Owner()), nil
	}
	for _, listed := range v.search.Stores() {
		store := v.stores[listed.Name]
		err := store.Put(ctx, writer, o)
		if err == nil {
			return store.Kind(), nil
		}
		failure = cmp.Or(failure, err)
	}
	return 0, cmp.Or(failure, errors.New("the page lists no store"))
}
