package tp

import (
	"math"
	"reflect"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// The limits that the rules enforce.
const (
	MaxPayload = 1 << 20 // bytes
	MaxCalls   = 1024    // in a payload
	MaxRanges  = 4096    // in a split, a recall or a notice

	maxSplits  = 4096    // of one batch
	maxActions = 100_000 // on one asset
	maxPeriods = 1024    // of one member

	// Every verdict reads all of a root's notices. Corrections stop early, which
	// leaves room to explain recalls.
	maxCorrections = 4096
	maxNotices     = 8192

	// A batch's holdings are one record, so their size needs a bound. Splits
	// stop early, which leaves room to unpack the producer's nested batches.
	maxSplitPieces = 1 << 16
	maxPieces      = 1 << 18
)

// Payload is calls that take effect together or not at all. Every signature in
// it covers all of them.
type Payload struct {
	// Rules is the version of the rules that judge it, for ever. Zero stands for 1.
	Rules   entries.Rules
	Network entries.NetworkID
	Calls   []Call

	// Role is set if a call needs a role. See [Payload.SignRole].
	Role *RoleProof
	// Signatures has one for each call on an asset, and for each asset of a [Pack].
	// See [Payload.Sign].
	Signatures []entries.Signature

	// Result and Approvals are set for the consortium's calls. See [Outcome]
	// and [Payload.Charter].
	Result    *entries.Config
	Approvals []entries.Approval
}

// Call is a pointer to one of this package's call types.
type Call interface {
	// declare names every address that apply may touch.
	declare(*footprint)
	apply(*change) error
}

// An authority is who may make a call.
type authority uint8

const (
	anyone     authority = iota // the genesis
	consortium                  // k administrators
	keyHolder                   // an owner, or whoever has a batch key
)

// A rule says how a type of call is authorized.
type rule struct {
	call  reflect.Type
	by    authority
	role  entries.Role  // needed as well
	alone bool          // it shares its payload with no other call
	since entries.Rules // the version that brought it, unless that is the first
}

// rules is the table of who may do what. A call's index is its number on the wire.
var rules = []rule{
	0:  {call: reflect.TypeFor[*Found](), by: anyone, alone: true},
	1:  {call: reflect.TypeFor[*Admit](), by: consortium},
	2:  {call: reflect.TypeFor[*Rotate](), by: consortium},
	3:  {call: reflect.TypeFor[*Revoke](), by: consortium},
	4:  {call: reflect.TypeFor[*Epoch](), by: consortium},
	5:  {call: reflect.TypeFor[*Quota](), by: consortium},
	6:  {call: reflect.TypeFor[*Admins](), by: consortium},
	7:  {call: reflect.TypeFor[*Create](), by: keyHolder, role: entries.Producer},
	8:  {call: reflect.TypeFor[*Split](), by: keyHolder, role: entries.Intermediary},
	9:  {call: reflect.TypeFor[*Unpack](), by: keyHolder, role: entries.Intermediary},
	10: {call: reflect.TypeFor[*Log](), by: keyHolder},
	11: {call: reflect.TypeFor[*Transfer](), by: keyHolder},
	12: {call: reflect.TypeFor[*Flag](), by: keyHolder},
	13: {call: reflect.TypeFor[*BuildIn](), by: keyHolder, alone: true},
	14: {call: reflect.TypeFor[*Recall](), by: keyHolder},
	15: {call: reflect.TypeFor[*Upgrade](), by: consortium, alone: true, since: 2},
	16: {call: reflect.TypeFor[*Pack](), by: keyHolder, alone: true, since: 2},
	17: {call: reflect.TypeFor[*Open](), by: keyHolder, alone: true, since: 2},
	18: {call: reflect.TypeFor[*Notify](), by: keyHolder, since: 2},
}

// takes reports whether a role proof will do for a call that needs one. From
// version 2, a producer may do what an intermediary does.
func (r rule) takes(proof *RoleProof, version entries.Rules) bool {
	return proof != nil && (proof.Role == r.role || version >= 2 && proof.Role == entries.Producer)
}

func number(call Call) uint8 {
	for i, r := range rules {
		if r.call == reflect.TypeOf(call) {
			return uint8(i)
		}
	}
	panic("tp: a call must be a pointer to one of the package's call types")
}

type wireCall struct {
	_      struct{} `cbor:",toarray"`
	Number uint8
	Body   codec.Raw
}

type wirePayload struct {
	_          struct{} `cbor:",toarray"`
	Network    entries.NetworkID
	Calls      []wireCall
	Role       *RoleProof
	Signatures []entries.Signature
	Result     *entries.Config
	Approvals  []entries.Approval
}

func (p *Payload) wireCalls() []wireCall {
	calls := make([]wireCall, len(p.Calls))
	for i, call := range p.Calls {
		calls[i] = wireCall{Number: number(call), Body: codec.EncodeRaw(call)}
	}
	return calls
}

// Encode returns the one encoding of p.
func (p *Payload) Encode() []byte {
	return codec.EncodeAs(uint8(p.Version()), wirePayload{
		Network: p.Network, Calls: p.wireCalls(), Role: p.Role,
		Signatures: p.Signatures, Result: p.Result, Approvals: p.Approvals,
	})
}

// Parse reads what [Payload.Encode] wrote, up to [MaxPayload] bytes, and no
// other encoding. It checks the payload's shape but no signature. Its error is
// a [*Refusal].
func Parse(raw []byte) (*Payload, error) {
	if len(raw) > MaxPayload {
		return nil, refuse(CodeLimit, "a payload has at most 1 MiB")
	}
	// A switch to any later version is read too, so that a node knows when to stop.
	wire, version, err := codec.DecodeUpTo[wirePayload](math.MaxUint8, raw)
	if err != nil {
		return nil, refuse(CodeMalformed, "the payload is unreadable: %v", err)
	}
	p := &Payload{Network: wire.Network, Role: wire.Role, Signatures: wire.Signatures, Result: wire.Result, Approvals: wire.Approvals}
	if version > 1 {
		p.Rules = entries.Rules(version)
	}
	for i, c := range wire.Calls {
		if int(c.Number) >= len(rules) {
			return nil, refuse(CodeMalformed, "call %d is of no known type", i+1)
		}
		call := reflect.New(rules[c.Number].call.Elem()).Interface().(Call)
		if err := codec.DecodeRaw(c.Body, call); err != nil {
			return nil, refuse(CodeMalformed, "call %d is unreadable: %v", i+1, err)
		}
		p.Calls = append(p.Calls, call)
	}
	if _, err := p.shape(); err != nil {
		return nil, err
	}
	return p, nil
}

// shape checks that p carries the kinds of proof that its calls need, and no
// others. It returns the authority that the calls share.
func (p *Payload) shape() (authority, error) {
	if len(p.Calls) == 0 {
		return 0, refuse(CodeMalformed, "a payload has at least one call")
	}
	if len(p.Calls) > MaxCalls {
		return 0, refuse(CodeLimit, "a payload has at most 1,024 calls")
	}
	by, signatures := rules[number(p.Calls[0])].by, 0
	var roles entries.Role
	for i, call := range p.Calls {
		r := rules[number(call)]
		if err := p.checkVersion(call, r); err != nil {
			return 0, err
		}
		if r.by != by || r.alone && len(p.Calls) > 1 {
			return 0, refuse(CodeMalformed, "call %d cannot share a payload with the others", i+1)
		}
		if r.role != 0 && !r.takes(p.Role, p.Version()) {
			return 0, refuse(CodeRole, "call %d needs a ring signature in the role of %v", i+1, r.role)
		}
		if pack, ok := call.(*Pack); ok {
			signatures += len(pack.Assets)
		} else if r.by == keyHolder {
			signatures++
		}
		roles |= r.role
	}
	if by == consortium && p.Result == nil {
		return 0, refuse(CodeApproval, "only the consortium's administrators can make these calls")
	}
	if by != consortium && (p.Result != nil || len(p.Approvals) > 0) {
		return 0, refuse(CodeMalformed, "administrators' approval does not authorize these calls")
	}
	if roles == 0 && p.Role != nil {
		return 0, refuse(CodeMalformed, "the payload has a ring signature that no call needs")
	}
	if len(p.Signatures) != signatures {
		return 0, refuse(CodeSignature, "the payload has %d signatures, and its calls on assets need %d", len(p.Signatures), signatures)
	}
	return by, nil
}

func (p *Payload) callsHash() entries.Hash {
	return digest.Sum("calls", p.Network[:], codec.EncodeAs(uint8(p.Version()), p.wireCalls()))
}

// message is what owners and batch keys sign. It covers the ring signature, so
// that no other member can put its own in that place.
func (p *Payload) message(calls entries.Hash) entries.Hash {
	return digest.Sum("call-signature", calls[:], codec.Encode(p.Role))
}

// Sign sets the signatures, given the owner or batch key of each call in order,
// or the owner of each asset of a [Pack]. It comes last, after [Payload.SignRole].
func (p *Payload) Sign(signers ...entries.Signer) {
	message := p.message(p.callsHash())
	p.Signatures = make([]entries.Signature, len(signers))
	for i, signer := range signers {
		p.Signatures[i] = signer.Sign(message)
	}
}

// Charter returns the record that a consortium's payload leads to. Its
// [entries.Charter.Message] is what administrators sign. Result must be set.
func (p *Payload) Charter() *entries.Charter {
	return &entries.Charter{Config: *p.Result, Calls: p.callsHash(), Approvals: p.Approvals}
}
