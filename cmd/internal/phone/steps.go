package phone

import (
	"context"
	"errors"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/node/prooffile"
)

// Step is something that the user does.
type Step struct {
	Do string
	// Text and Note are what was scanned or typed, and File what was chosen.
	Text, Note string
	File       []byte `json:"-"`
	// Tag is for the step "object".
	Tag Tag `json:"-"`
}

const maxText = 16 << 10

// Do ends the step that is running, and runs this one. It calls show with each screen,
// unless a later step has begun.
func (p *Phone) Do(ctx context.Context, step Step, show func(Screen)) {
	current, cancel := context.WithCancel(ctx)
	p.mu.Lock()
	p.cancel()
	p.cancel = cancel
	var v *visit
	if p.visit != nil {
		v = new(*p.visit) // the step that was ended may still be using its own
	}
	p.mu.Unlock()
	settle := func(v *visit) (live bool) {
		p.mu.Lock()
		defer p.mu.Unlock()
		if live = current.Err() == nil; live && v != nil {
			p.visit = new(*v)
		} else if live {
			p.visit = nil
		}
		return live
	}
	publish := func(v *visit, s Screen) {
		if settle(v) {
			show(s)
		}
	}
	ctx, stop := context.WithTimeout(current, timeout)
	defer stop()

	var err error
	switch {
	case step.Do == "open" || step.Do == "file" || step.Do == "pick":
		last := v
		if v, err = p.open(last, step); v != last {
			settle(nil) // if this step is ended, the last product must not come back
		}
		step.Do = "again"
	case step.Do == "forget" && v != nil:
		v.forget()
		v = nil
	case step.Do == "home":
		v = nil
	}
	var proof string
	if v != nil && err == nil {
		v.early = func() { publish(v, v.screen(true)) }
		proof, err = v.do(ctx, step)
	}
	var s Screen
	if v == nil {
		s.Kept = p.kept()
	} else if s = v.screen(false); s.Owner != nil {
		s.Owner.Proof = proof
	}
	if err != nil {
		s.Problem, s.Detail = NotDone, verdicttext.Clip(err.Error(), 600)
		if known, ok := errors.AsType[problem](err); ok {
			s.Problem = known.Problem
		}
	}
	publish(v, s)
}

type problem struct {
	Problem
	error
}

// open returns the visit that a text or a file begins. A proof of ownership continues the last.
func (p *Phone) open(last *visit, step Step) (*visit, error) {
	v := p.newVisit()
	text := step.Text
	if step.Do == "file" {
		text = armor.Text(step.File[:min(len(step.File), 2*maxText)])
		if !purse.IsCode(text) && !strings.Contains(strings.ToLower(text), "spoq:") {
			file, err := prooffile.Parse(step.File)
			if err != nil {
				return nil, problem{BadFile, err}
			}
			v.file, v.label = file, file.Label
			return v, nil
		}
	}
	if len(text) > maxText {
		return nil, problem{NoCode, errors.New("the text is too long for a code")}
	}
	var err error
	switch text = codec.Unquote(text); {
	case strings.HasPrefix(strings.ToLower(codec.Squeeze(text)), "spoq-owner:"):
		if last == nil || last.file != nil {
			return nil, problem{NoProduct, errors.New("a proof of ownership answers a challenge")}
		}
		proof, err := entries.ParseOwnerProof(text)
		if err != nil {
			return last, problem{Mistyped, err}
		}
		last.proof = &proof
		return last, nil
	case purse.IsClaim(text):
		var claim purse.Claim
		claim, err = purse.ParseClaim(text)
		v.label, v.claim, v.concerned = claim.Label, &claim.Owner, true
	case purse.IsRecovery(text):
		var code purse.Recovery
		code, err = purse.ParseRecovery(text)
		v.label, v.brought, v.concerned, v.imported = code.Label, &code, true, step.Do != "pick"
	default:
		v.label, err = labelscan.Label(text)
	}
	if errors.Is(err, codec.ErrMistyped) {
		return nil, problem{Mistyped, err}
	} else if err != nil {
		return nil, problem{NoCode, err}
	}
	return v, nil
}
