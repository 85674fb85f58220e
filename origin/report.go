package origin

import (
	"encoding/json"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
)

// Verdict is the result of a verification.
type Verdict string

// The verdicts.
const (
	Verified Verdict = "verified" // the record is authentic and nothing is flagged
	Failed   Verdict = "failed"   // something is forged, altered or not on the ledger, or a check failed
	Flagged  Verdict = "flagged"  // the record is authentic, but has a Flag
	Unknown  Verdict = "unknown"  // the ledger, the producer's store or the object did not answer, or the store has no such entry
)

// Flag is a public warning about a product. Stolen, Recalled and Retired come
// from the ledger alone, so a report of [Unknown] can have them too.
type Flag string

// The flags. Recalled and IssuerRevoked also pass from a part to its product.
const (
	Stolen        Flag = "stolen"
	Recalled      Flag = "recalled"
	Retired       Flag = "retired"
	IssuerRevoked Flag = "issuer-revoked"
)

// Outcome is the result of a check that a verifier may or may not ask for.
type Outcome string

// The outcomes.
const (
	CheckPassed Outcome = "passed"
	CheckFailed Outcome = "failed"
	NotChecked  Outcome = "not-checked"
)

// Status says what became of an entry that is not the producer's.
type Status string

// The statuses. In strict mode, the last two fail the trail.
const (
	Read        Status = "read"
	Withheld    Status = "withheld"    // the verifier has no key for it
	Unavailable Status = "unavailable" // no store gave it, or the history is too large
	Invalid     Status = "invalid"     // altered, misplaced or badly signed
)

// Step is one of the checks of a verification, in their order.
type Step string

// The steps.
const (
	StepLedger    Step = "ledger"    // the root is on this network, and someone holds the position
	StepProduct   Step = "product"   // the label opens a product entry for that root and position
	StepProducer  Step = "producer"  // a producer signed it, with the key that it had at the time
	StepBatch     Step = "batch"     // the anchored batch lists it, and has the same producer
	StepParts     Step = "parts"     // each part is authentic, and built into this product
	StepOwnership Step = "ownership" // the seller's proof is the present holder's
	StepPhysical  Step = "physical"  // the object matches its fingerprint
	StepHistory   Step = "history"   // in strict mode, other people's entries are in order
)

// Lack says why one of the producer's entries could not be had.
type Lack string

// The lacks. A store has one answer for an entry that it does not have and for one
// that it will not show, and may lie. So none of them proves a forgery.
const (
	// Absent: every store answered that it has no such entry. That is what a
	// made-up label looks like, and trying again does not help.
	Absent Lack = "absent"
	// Unlisted: as Absent, but the label names a further store, which this
	// verifier does not ask.
	Unlisted Lack = "unlisted"
	// Mixed: one store has no such entry, and another did not answer. An outage
	// looks so, and so does a made-up label that names a dead store.
	Mixed Lack = "mixed"
	// Unreachable: no store answered.
	Unreachable Lack = "unreachable"
)

// Report is all that a verification found. Its texts come from other people:
// escape them before showing them.
type Report struct {
	Verdict Verdict `json:"verdict"`
	// Reason is a sentence, for every verdict but Verified.
	Reason string `json:"reason,omitempty"`
	// Stopped says where a verdict of Failed or Unknown came from.
	Stopped *Stop  `json:"stopped,omitempty"`
	Flags   []Flag `json:"flags"`
	// Notices are the producer's later words on the product, oldest first.
	Notices []Notice `json:"notices"`
	// Proven is set if the ledger's answers were proved, and Trusted if they came
	// without proofs. Neither is if it gave none, or for a part.
	Proven  *Proven `json:"proven,omitempty"`
	Trusted bool    `json:"trusted,omitempty"`

	// Producer is the name in the ledger's user entry. It and Product are set
	// only once the product's entry has proved authentic.
	Producer string   `json:"producer"`
	Product  *Product `json:"product"`

	Physical Outcome `json:"physical"`
	// Fingerprint is nil if the producer recorded none.
	Fingerprint *Fingerprint `json:"fingerprint,omitempty"`
	// Notice says that the object was not checked. It is set once the record
	// and the proof of ownership have passed, unless the physical check fails
	// or one that resists cloning passes. A part has none.
	Notice    string  `json:"notice,omitempty"`
	Ownership Outcome `json:"ownership"`

	// Claimed says that a buyer has taken the product by a claim code. Its label on goods
	// that are sold as new is then likely a copy.
	Claimed bool `json:"claimed,omitempty"`

	// Trail runs from the root to the asset that has the product now. Containers
	// are among its events.
	Trail []Link `json:"trail"`
	// Actions are those in the product's history, oldest first.
	Actions []Action  `json:"actions"`
	Parts   []*Report `json:"parts,omitempty"`
}

// Stop is the step that ended a verification, and the batch or product that it
// was looking at.
type Stop struct {
	Step  Step            `json:"step"`
	Asset entries.Address `json:"asset"`
	// Store is set if the verdict is Unknown for want of a producer's entry.
	Store Lack `json:"store,omitempty"`
}

// Proven is the header, signed by the network's validators, against which every
// record that was read has been proved.
type Proven struct {
	Height uint64    `json:"height"`
	Time   time.Time `json:"time"`
}

// Product is what the producer signed.
type Product struct {
	Name   string            `json:"name"`
	Serial string            `json:"serial"`
	GTIN   string            `json:"gtin"`
	Data   map[string]string `json:"data"`
	// Batches names the nested batches that it was packed in, outermost first.
	Batches []string `json:"batches,omitempty"`
	// BatchIDs has the hash of each one's entry, which tells equal names apart.
	BatchIDs []entries.Hash `json:"-"`
	// BuiltIn says that it is now a part of another product.
	BuiltIn bool `json:"built_in,omitempty"`
}

// Notice is the reason for a recall, or a correction. Product stays as it was first
// signed, whatever is corrected.
type Notice struct {
	// Kind is "recall" or "correction".
	Kind string `json:"kind"`
	// Status is Read only if the product's producer signed it, with the key that
	// it had at the time. Otherwise it has no content.
	Status Status `json:"status"`
	// Missing is set if the ledger shows it, and no store gave it.
	Missing bool `json:"missing,omitempty"`
	// Time is by the producer's clock.
	Time    time.Time `json:"time,omitzero"`
	Text    string    `json:"text,omitempty"`
	Contact string    `json:"contact,omitempty"`
	// Fields has the right values of "name" and of fields of the product's Data.
	Fields map[string]string `json:"fields,omitempty"`
}

// Fingerprint describes the physical check that a product allows.
type Fingerprint struct {
	Type fingerprint.Type `json:"type"`
	// ResistsCloning is set if the check ran, and a copy would fail it.
	ResistsCloning bool `json:"resists_cloning"`
	// Needs is the hardware and step for a check that did not run.
	Needs string `json:"needs,omitempty"`
}

// Link is one asset of a trail, or a container that one was in.
type Link struct {
	Asset entries.Address `json:"asset"`
	// Kind is "batch", "sub-batch", "nested-batch", "product" or "container".
	Kind string `json:"kind"`
	Content
	// BatchID is set for a nested batch whose entry was read. It is one of Product.BatchIDs.
	BatchID entries.Hash `json:"-"`
	// Events are those up to the moment that the product left this asset.
	Events []Event `json:"events"`
	// Omitted counts older events, where there are too many to read.
	Omitted uint64 `json:"omitted,omitempty"`
}

// Content is what an entry says, if its Status is Read.
type Content struct {
	Status Status `json:"status"`
	Name   string `json:"name,omitempty"`
	// Time is by the author's clock, which nothing checks.
	Time time.Time `json:"time,omitzero"`
	// Author is the member who signed the entry, if one did.
	Author string `json:"author,omitempty"`
}

// Event is what the ledger shows of one step in an asset's history.
type Event struct {
	// Kind is "transfer", "action", "stolen", "cleared", "retired", "built-in",
	// "packed", "taken-out" or "claimed".
	Kind string `json:"kind"`
	// Owner is the one-time key that a transfer went to, or that it was taken out to.
	Owner entries.PublicKey `json:"owner,omitzero"`
	// Action is the ID of an action in Report.Actions.
	Action entries.Hash `json:"action,omitzero"`
	// Container is what the asset was packed into, with that one's events for the
	// time that the asset was inside. It is nil if it could not be read.
	Container *Link `json:"container,omitempty"`
}

// Action is something that an owner logged.
type Action struct {
	ID    entries.Hash    `json:"id"`
	Asset entries.Address `json:"asset"`
	Content
	Data json.RawMessage `json:"data,omitempty"`
	// Withheld is set for every action that was not read. Status says why.
	Withheld bool `json:"withheld,omitempty"`
	// Private is set if the label does not open it, whether or not it was read.
	Private bool `json:"-"`
}
