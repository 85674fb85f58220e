package tp

import "fmt"

// Code is the reason for a [Refusal].
type Code string

// The reasons for a refusal.
const (
	CodeMalformed Code = "malformed" // not a payload, or not of a valid shape
	CodeLimit     Code = "limit"     // past a limit, which the message names
	CodeNetwork   Code = "network"   // for a network that this ledger does not hold
	CodeCorrupt   Code = "corrupt"   // the state is not what these rules wrote
	CodeRules     Code = "rules"     // of a version that the network is not at
	// CodeNewer is for a valid switch to rules that this build lacks. An engine that
	// finds one in its history must stop, since other builds have taken it.
	CodeNewer Code = "newer"

	CodeRole          Code = "role"           // no ring signature, or one of the wrong role
	CodeStaleRing     Code = "stale-ring"     // signed for an older ring
	CodeEpoch         Code = "epoch"          // signed for another epoch
	CodeQuota         Code = "quota"          // the slot is not below the quota
	CodeSlotUsed      Code = "slot-used"      // the tag has been seen
	CodeRingSignature Code = "ring-signature" // no member of the ring signed

	CodeApproval   Code = "approval"   // too few administrators signed
	CodeResult     Code = "result"     // the calls do not lead to what was approved
	CodePossession Code = "possession" // a member's keys are not shown to be its own
	CodeMember     Code = "member"     // no such member, or a revoked one
	CodeName       Code = "name"       // the name has been assigned
	CodeKey        Code = "key"        // the key is unusable, or has been assigned

	CodeExists    Code = "exists"    // the network, root or product is already there
	CodeNoAsset   Code = "no-asset"  // no such asset
	CodeSequence  Code = "sequence"  // a sequence number or counter is not the present one
	CodeSignature Code = "signature" // the owner or the batch key did not sign
	CodeKind      Code = "kind"      // a call for another kind of asset
	CodeNotHeld   Code = "not-held"  // the batch or container does not hold that
	CodeStatus    Code = "status"    // barred by stolen or retired, or no change
	CodeBuiltIn   Code = "built-in"  // the asset is a part of another product
	CodePacked    Code = "packed"    // the asset is in a container
)

// Refusal is the one kind of error that the rules give. A refused payload
// changes nothing.
type Refusal struct {
	Code    Code
	Message string // one line of valid UTF-8
}

func (r *Refusal) Error() string { return r.Message + " (" + string(r.Code) + ")" }

func refuse(code Code, format string, args ...any) error {
	return &Refusal{code, fmt.Sprintf(format, args...)}
}
