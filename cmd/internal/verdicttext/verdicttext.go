// Package verdicttext puts a verification's report into plain words, once for
// the terminal and the buyer's pages. Every text that it returns has been
// through [Text].
package verdicttext

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/origin"
)

// Story is a report as a person reads it.
type Story struct {
	Verdict origin.Verdict
	// Headline says the verdict in a few words, and Advice what follows from it.
	Headline string
	Advice   []string
	// Notices come right after the headline.
	Notices []Notice
	// Claimed warns that a buyer has claimed the product, or is empty.
	Claimed string
	// Warning says that the ledger shows a flag, whatever else is unknown.
	Warning bool
	// Retry says that another attempt may give another verdict.
	Retry bool
	// Reason is the technical cause of a failed or unknown verdict.
	Reason string
	// Object says whether the thing itself was checked. It is empty where there
	// is no authentic record to check it against.
	Object string
	// Basis says whether the ledger's state was proved or trusted. It is empty
	// where the ledger was not read.
	Basis string

	// Producer and what follows are empty unless the record is authentic.
	Producer, Product string
	Identity, Data    []Fact
	Parts             []string
	Steps             []Step
}

// Fact is a named value.
type Fact struct{ Name, Value string }

type warning struct {
	flag                   origin.Flag
	name, headline, advice string
}

// warnings puts the gravest flag first.
func (w Words) warnings(subject string) []warning {
	return []warning{
		{origin.Recalled, w.say("recalled"), w.say("Recalled"), w.say("The producer has recalled %s. Do not use or sell it.", subject)},
		{origin.Stolen, w.say("stolen"), w.say("Reported stolen"), w.say("Its owner has reported %s stolen. Do not buy it.", subject)},
		{origin.Retired, w.say("retired"), w.say("Retired"), w.say("Its owner has taken %s out of use for good. It should not be on sale.", subject)},
		{origin.IssuerRevoked, w.say("issuer-revoked"), w.say("Producer no longer a member"), w.say("The network has since removed the producer of %s. Ask the seller why.", subject)},
	}
}

// Tell returns the story of a report, in English.
func Tell(r *origin.Report) *Story { return Words(nil).Tell(r) }

// Tell returns the story of a report.
func (w Words) Tell(r *origin.Report) *Story { return w.tell(r, false) }

// ProofCaveat says what a proof file does not show.
func (w Words) ProofCaveat() string {
	return w.say("A proof file holds as of its time, and shows no later recall or theft. It vouches for neither the object nor who owns it.")
}

// TellOfProofFile is [Words.Tell] for a report that came from a proof file alone.
func (w Words) TellOfProofFile(r *origin.Report) *Story {
	s := w.tell(r, true)
	if s.Basis != "" {
		s.Basis += " " + w.ProofCaveat()
	}
	return s
}

// TellOfProofFile is [Words.TellOfProofFile] for a terminal.
func TellOfProofFile(r *origin.Report) *Story {
	s := Words(nil).TellOfProofFile(r)
	if r.Verdict == origin.Unknown && r.Stopped != nil && r.Stopped.Step != origin.StepPhysical {
		s.Advice = append(s.Advice, "Ask for a new file, or if it is only too old, accept its age with --max-age.")
	}
	return s
}

func (w Words) tell(r *origin.Report, ofFile bool) *Story {
	s := &Story{Verdict: r.Verdict, Notices: w.notices(r), Object: w.object(r)}
	if r.Proven != nil || r.Trusted {
		s.Basis = w.basis(r.Proven)
	}
	w.judge(s, r, ofFile)
	if r.Claimed {
		s.Claimed = w.say("A buyer has already claimed this product. If it is offered to you as new, its label may be a copy. If it is second-hand, ask the seller to prove ownership.")
	}
	if p := r.Product; p != nil {
		s.Producer, s.Product = Text(r.Producer), Text(p.Name)+w.correction(r, "name")
		for _, f := range []Fact{{w.say("Serial"), p.Serial}, {"GTIN", p.GTIN}, {w.say("Packed in"), strings.Join(p.Batches, " / ")}} {
			if f.Value != "" {
				s.Identity = append(s.Identity, Fact{f.Name, Text(f.Value)})
			}
		}
		for _, name := range slices.Sorted(maps.Keys(p.Data)) {
			value := Text(p.Data[name])
			if name != "name" {
				value += w.correction(r, name)
			}
			s.Data = append(s.Data, Fact{Text(name), value})
		}
		for _, part := range r.Parts {
			s.Parts = append(s.Parts, w.describePart(part))
		}
		s.Steps = w.timeline(r)
	}
	return s
}

func (w Words) judge(s *Story, r *origin.Report, ofFile bool) {
	var step origin.Step
	var lack origin.Lack
	if r.Stopped != nil {
		step, lack, s.Reason = r.Stopped.Step, r.Stopped.Store, Text(r.Reason)
	}
	s.Retry = r.Verdict == origin.Unknown && lack != origin.Absent && lack != origin.Unlisted
	judge := func(headline, advice string) { s.Headline, s.Advice = headline, []string{advice} }
	switch {
	case r.Verdict == origin.Verified:
		judge(w.say("The record is genuine"), w.say("A member of the network signed it, and it is neither recalled nor marked stolen."))
	case r.Verdict == origin.Flagged:
	case r.Verdict == origin.Failed && step == origin.StepPhysical:
		judge(w.say("This is not the recorded object"), w.say("The label is genuine, but it belongs to another object. Treat this one as a counterfeit."))
	case r.Verdict == origin.Failed && step == origin.StepOwnership:
		judge(w.say("The seller's proof is wrong"), w.say("The record is genuine, but the proof does not show that the seller owns the product."))
	case r.Verdict == origin.Failed && step == origin.StepHistory:
		judge(w.say("The history has a gap"), w.say("The producer's record is genuine, but a later entry is missing or altered."))
	case r.Verdict == origin.Failed:
		judge(w.say("Do not trust this label"), w.say("Its record is forged, altered or not on this network. The product may be a counterfeit."))
	case step == origin.StepPhysical:
		judge(w.say("Could not be checked"), w.say("The record is genuine, but the check of the object did not finish. Try again."))
	case ofFile:
		judge(w.say("Could not be checked"), w.say("The proof file is too old, incomplete or unproved, so the product is neither confirmed nor shown to be false."))
	case lack != "":
		judge(w.lacking(step, lack))
	case step == origin.StepLedger:
		judge(w.say("Could not be checked"), w.say("The network's ledger could not be read. The product is neither confirmed nor shown to be false."))
	default:
		judge(w.say("Could not be checked"), w.say("The producer's records could not be read. The product is neither confirmed nor shown to be false."))
	}
	subject := w.say("this product")
	if len(r.Parts) > 0 {
		subject = w.say("this product or a part of it")
	}
	// A recall matters whatever else went wrong, and more than what is not known.
	var headline string
	var advice []string
	for _, warning := range w.warnings(subject) {
		if slices.Contains(r.Flags, warning.flag) {
			headline, advice = cmp.Or(headline, warning.headline), append(advice, warning.advice)
		}
	}
	if s.Warning = headline != "" && r.Verdict != origin.Failed; s.Warning {
		s.Headline, s.Advice = headline, append(advice, s.Advice...)
	} else {
		s.Advice = append(s.Advice, advice...)
	}
	if r.Verdict == origin.Flagged {
		s.Advice = append(s.Advice, w.say("The record itself is genuine."))
	}
	if r.Ownership == origin.CheckPassed {
		s.Advice = append(s.Advice, w.say("The seller has proved to be its present owner."))
	}
	if r.Product != nil && r.Product.BuiltIn {
		s.Advice = append(s.Advice, w.say("It is recorded as built into another product, so it should not be on sale alone."))
	}
}

// lacking returns the headline and advice for a producer's entry that no store gave.
func (w Words) lacking(step origin.Step, lack origin.Lack) (headline, advice string) {
	unchecked := w.say("Could not be checked")
	switch {
	case lack == origin.Unreachable:
		return unchecked, w.say("The producer's store did not answer, so the label is neither confirmed nor shown to be false. Try again later.")
	case lack == origin.Mixed:
		return unchecked, w.say("A store that may hold the record did not answer, and those that answered do not have it. That can be an outage, or a false label that names a dead store. Do not rely on the label until a check succeeds.")
	case step != origin.StepProduct:
		return w.say("The record is incomplete"), w.say("The stores answered, and lack the record of its batch or of a part. Do not rely on the label, and ask the producer.")
	case lack == origin.Unlisted:
		return unchecked, w.say("No store that is asked here has a record of this label, and the one that it names is not among them. A made-up label looks like this, and so does one from a producer whose store is not listed. Do not rely on it.")
	}
	return w.say("No record of this label"), w.say("The store answered that it has no such record. That is what a made-up label looks like: do not rely on it. A genuine label gets this answer only if its record was lost, is kept elsewhere, or is shown to owners alone.")
}

// Basis says what a verdict rests on: a proved state, or with nil a trusted ledger.
func Basis(p *origin.Proven) string { return Words(nil).basis(p) }

func (w Words) basis(p *origin.Proven) string {
	if p == nil {
		return "This ledger gives no proofs: its node or folder was trusted."
	}
	return w.say("Proved: the network's validators signed the ledger's state at %s (height %d).", p.Time.UTC().Format("2006-01-02 15:04:05 UTC"), p.Height)
}

func (w Words) describePart(r *origin.Report) string {
	state := map[origin.Verdict]string{origin.Verified: w.say("verified"), origin.Failed: w.say("failed"), origin.Unknown: w.say("unknown")}[r.Verdict]
	if r.Verdict == origin.Flagged {
		var names []string
		for _, warning := range w.warnings("") {
			if slices.Contains(r.Flags, warning.flag) {
				names = append(names, warning.name)
			}
		}
		state = strings.Join(names, ", ")
	}
	if r.Product == nil {
		return w.say("A part whose record is not confirmed: %s", state)
	}
	return w.say("%s, serial %s, by %s: %s", Text(r.Product.Name), Text(r.Product.Serial), Text(r.Producer), state)
}

// Flags lists flags with commas between them.
func Flags(flags []origin.Flag) string {
	names := make([]string, len(flags))
	for i, flag := range flags {
		names[i] = string(flag)
	}
	return strings.Join(names, ", ")
}
