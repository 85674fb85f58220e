package phone

import (
	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/origin"
)

// Screen is what the page shows. All of it is text, and none of it markup.
type Screen struct {
	Story *verdicttext.Story `json:",omitempty"`
	// Early says that the verdict is final, and its notices and history are still to come.
	Early bool `json:",omitempty"`
	// Problem names why there is no verdict, or why the last step was not done. The page
	// has the words for it. Detail is its technical cause, in English.
	Problem Problem `json:",omitempty"`
	Detail  string  `json:",omitempty"`

	// Object is the type of a fingerprint that is still to be checked.
	Object fingerprint.Type `json:",omitempty"`
	// Challenge is for a seller to answer, if one can be asked.
	Challenge string `json:",omitempty"`
	// Old says that a proof file fails only for its age, and Past that this was accepted.
	Old  bool `json:",omitempty"`
	Past bool `json:",omitempty"`

	Owner *Owner `json:",omitempty"`
	// Kept lists this browser's products, on the first screen.
	Kept []Kept `json:",omitempty"`
}

// Problem is one of the following.
type Problem string

// The problems.
const (
	NoCode    Problem = "no-code"
	Mistyped  Problem = "mistyped"
	BadFile   Problem = "bad-file"
	NoProduct Problem = "no-product" // a proof of ownership came before a label
	Changed   Problem = "changed"    // the ledger had moved on
	NotKept   Problem = "not-kept"   // no store took an action
	Silent    Problem = "tag"        // the tag gave no answer
	NotDone   Problem = "not-done"   // the outcome is unknown
)

// Owner is what the visitor has to do with the product.
type Owner struct {
	// State is a purse's, or one of the following.
	State  string
	Stolen bool `json:",omitempty"`
	// Recovery is there while it is of use, Claim while the product is offered, and
	// Proof right after it was asked for.
	Recovery string `json:",omitempty"`
	Claim    string `json:",omitempty"`
	Proof    string `json:",omitempty"`
	// File is a name for the recovery file, and Unsaved says that the owner may lack it.
	File    string `json:",omitempty"`
	Unsaved bool   `json:",omitempty"`
	// Foreign says that the recovery code was drawn elsewhere, so that others may have it.
	Foreign bool `json:",omitempty"`
}

// The states of a claim code, and of any code while the ledger does not answer.
const (
	claimable = "claimable"
	unproved  = "unproved" // it owns the product, whose record is not confirmed
	spent     = "spent"
	unread    = "unread"
)

// screen shows the visit as it stands.
func (v *visit) screen(early bool) Screen {
	v.mu.Lock()
	words := v.words
	v.mu.Unlock()
	r, s := *v.report, Screen{Early: early, Old: v.old, Past: v.past, Owner: v.owner()}
	if early {
		r.Notices, r.Trail = nil, nil
	}
	if s.Owner != nil && s.Owner.Recovery != "" && s.Owner.State != claimable && !s.Owner.Foreign {
		r.Claimed = false // by the visitor
	}
	if f := r.Fingerprint; f != nil && r.Physical == origin.NotChecked {
		s.Object, r.Fingerprint = f.Type, nil
	}
	if v.file != nil {
		s.Story, s.Object = words.TellOfProofFile(&r), ""
		s.Story.Retry = false
		return s
	}
	s.Story = words.Tell(&r)
	if v.checked.inconclusive() {
		s.Problem, s.Story.Retry = Silent, false // the tag has its own button
	}
	if r.Product != nil && r.Ownership != origin.CheckPassed && !v.holds() && !v.canClaim() {
		s.Challenge = grouped(v.challenge)
	}
	return s
}

func grouped(digits string) string { return digits[:4] + " " + digits[4:8] + " " + digits[8:] }
