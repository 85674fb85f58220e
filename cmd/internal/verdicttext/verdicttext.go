// Package verdicttext puts a verification's report into plain words, once for both
// the terminal and the buyer's page. Every text that it returns has been
// through [Text].
package verdicttext

import (
	"cmp"
	"fmt"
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

// warnings puts the gravest flag first.
var warnings = []struct {
	flag             origin.Flag
	headline, advice string
}{
	{origin.Recalled, "Recalled", "The producer has recalled %s. Do not use or sell it."},
	{origin.Stolen, "Reported stolen", "Its owner has reported %s stolen. Do not buy it."},
	{origin.Retired, "Retired", "Its owner has taken %s out of use for good. It should not be on sale."},
	{origin.IssuerRevoked, "Producer no longer a member", "The network has since removed the producer of %s. Ask the seller why."},
}

// Tell returns the story of a report.
func Tell(r *origin.Report) *Story { return tell(r, false) }

// ProofCaveat says what a proof file does not show.
const ProofCaveat = "A proof file holds as of its time, and shows no later recall or theft. It vouches for neither the object nor who owns it."

// TellOfProofFile is [Tell] for a report that came from a proof file alone.
func TellOfProofFile(r *origin.Report) *Story {
	s := tell(r, true)
	if s.Basis != "" {
		s.Basis += " " + ProofCaveat
	}
	return s
}

func tell(r *origin.Report, ofFile bool) *Story {
	s := &Story{Verdict: r.Verdict, Notices: notices(r), Object: object(r)}
	if r.Proven != nil || r.Trusted {
		s.Basis = Basis(r.Proven)
	}
	s.judge(r, ofFile)
	if p := r.Product; p != nil {
		s.Producer, s.Product = Text(r.Producer), Text(p.Name)+correction(r, "name")
		for _, f := range []Fact{{"Serial", p.Serial}, {"GTIN", p.GTIN}, {"Packed in", strings.Join(p.Batches, " / ")}} {
			if f.Value != "" {
				s.Identity = append(s.Identity, Fact{f.Name, Text(f.Value)})
			}
		}
		for _, name := range slices.Sorted(maps.Keys(p.Data)) {
			value := Text(p.Data[name])
			if name != "name" {
				value += correction(r, name)
			}
			s.Data = append(s.Data, Fact{Text(name), value})
		}
		for _, part := range r.Parts {
			s.Parts = append(s.Parts, describePart(part))
		}
		s.Steps = timeline(r)
	}
	return s
}

func (s *Story) judge(r *origin.Report, ofFile bool) {
	var step origin.Step
	var lack origin.Lack
	if r.Stopped != nil {
		step, lack, s.Reason = r.Stopped.Step, r.Stopped.Store, Text(r.Reason)
	}
	s.Retry = r.Verdict == origin.Unknown && lack != origin.Absent && lack != origin.Unlisted
	say := func(headline, advice string) { s.Headline, s.Advice = headline, []string{advice} }
	switch {
	case r.Verdict == origin.Verified:
		say("The record is genuine", "A member of the network signed it, and it is neither recalled nor marked stolen.")
	case r.Verdict == origin.Flagged:
	case r.Verdict == origin.Failed && step == origin.StepPhysical:
		say("This is not the recorded object", "The label is genuine, but it belongs to another object. Treat this one as a counterfeit.")
	case r.Verdict == origin.Failed && step == origin.StepOwnership:
		say("The seller's proof is wrong", "The record is genuine, but the proof does not show that the seller owns the product.")
	case r.Verdict == origin.Failed && step == origin.StepHistory:
		say("The history has a gap", "The producer's record is genuine, but a later entry is missing or altered.")
	case r.Verdict == origin.Failed:
		say("Do not trust this label", "Its record is forged, altered or not on this network. The product may be a counterfeit.")
	case step == origin.StepPhysical:
		say("Could not be checked", "The record is genuine, but the check of the object did not finish. Try again.")
	case ofFile:
		say("Could not be checked", "The proof file is too old, incomplete or unproved, so the product is neither confirmed nor shown to be false. "+
			"Ask for a new file, or if it is only too old, accept its age with --max-age.")
	case lack != "":
		say(lacking(step, lack))
	default:
		source := "The producer's records"
		if step == origin.StepLedger {
			source = "The network's ledger"
		}
		say("Could not be checked", source+" could not be read. The product is neither confirmed nor shown to be false.")
	}
	subject := "this product"
	if len(r.Parts) > 0 {
		subject += " or a part of it"
	}
	// A recall matters whatever else went wrong, and more than what is not known.
	var headline string
	var advice []string
	for _, w := range warnings {
		if slices.Contains(r.Flags, w.flag) {
			headline, advice = cmp.Or(headline, w.headline), append(advice, fmt.Sprintf(w.advice, subject))
		}
	}
	if s.Warning = headline != "" && r.Verdict != origin.Failed; s.Warning {
		s.Headline, s.Advice = headline, append(advice, s.Advice...)
	} else {
		s.Advice = append(s.Advice, advice...)
	}
	if r.Verdict == origin.Flagged {
		s.Advice = append(s.Advice, "The record itself is genuine.")
	}
	if r.Ownership == origin.CheckPassed {
		s.Advice = append(s.Advice, "The seller has proved to be its present owner.")
	}
	if r.Product != nil && r.Product.BuiltIn {
		s.Advice = append(s.Advice, "It is recorded as built into another product, so it should not be on sale alone.")
	}
}

// lacking returns the headline and advice for a producer's entry that no store gave.
func lacking(step origin.Step, lack origin.Lack) (headline, advice string) {
	const unchecked = "Could not be checked"
	switch {
	case lack == origin.Unreachable:
		return unchecked, "The producer's store did not answer, so the label is neither confirmed nor shown to be false. Try again later."
	case lack == origin.Mixed:
		return unchecked, "A store that may hold the record did not answer, and those that answered do not have it. " +
			"That can be an outage, or a false label that names a dead store. Do not rely on the label until a check succeeds."
	case step != origin.StepProduct:
		return "The record is incomplete", "The stores answered, and lack the record of its batch or of a part. Do not rely on the label, and ask the producer."
	case lack == origin.Unlisted:
		return unchecked, "No store that is asked here has a record of this label, and the one that it names is not among them. " +
			"A made-up label looks like this, and so does one from a producer whose store is not listed. Do not rely on it."
	}
	return "No record of this label", "The store answered that it has no such record. That is what a made-up label looks like: do not rely on it. " +
		"A genuine label gets this answer only if its record was lost, is kept elsewhere, or is shown to owners alone."
}

// Basis says what a verdict rests on: a proved state, or with nil a trusted ledger.
func Basis(p *origin.Proven) string {
	if p == nil {
		return "This ledger gives no proofs: its node or folder was trusted."
	}
	return fmt.Sprintf("Proved: the network's validators signed the ledger's state at %s (height %d).", p.Time.UTC().Format("2006-01-02 15:04:05 UTC"), p.Height)
}

func object(r *origin.Report) string {
	const copyable = "The record was checked and the object was not: a label can be copied onto another object."
	switch {
	case r.Product == nil:
		return ""
	case r.Physical == origin.CheckFailed:
		return "The object was checked and does not match the record." + checkUsed(r)
	case r.Physical == origin.CheckPassed && r.Fingerprint.ResistsCloning:
		return "The object was checked too, in a way that a copy would fail." + checkUsed(r)
	case r.Physical == origin.CheckPassed:
		return copyable + " Its markings match the record, but a copy of them would too." + checkUsed(r)
	case r.Fingerprint != nil && r.Fingerprint.Needs != "":
		return copyable + " To check the object you need " + Text(r.Fingerprint.Needs) + "."
	}
	return copyable
}

func describePart(r *origin.Report) string {
	state := string(r.Verdict)
	if r.Verdict == origin.Flagged {
		state = Flags(r.Flags)
	}
	if r.Product == nil {
		return "A part whose record is not confirmed: " + state
	}
	return fmt.Sprintf("%s, serial %s, by %s: %s", Text(r.Product.Name), Text(r.Product.Serial), Text(r.Producer), state)
}

// Flags lists flags with commas between them.
func Flags(flags []origin.Flag) string {
	names := make([]string, len(flags))
	for i, flag := range flags {
		names[i] = string(flag)
	}
	return strings.Join(names, ", ")
}
