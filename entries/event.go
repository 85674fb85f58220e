package entries

import (
	"encoding/binary"
	"errors"
)

// EventKind says what happened to an asset.
type EventKind uint8

// The kinds of event. The three kinds of action differ in who can read them.
const (
	Transferred   EventKind = iota + 1
	HandedAction            // for those who are handed its locator and key
	LabelAction             // for those who have a label
	EscrowAction            // for those who prove ownership to the store
	MarkedStolen            // until Cleared
	Cleared                 // no longer stolen
	MarkedRetired           // for good
	BuiltIn
)

// IsAction reports whether events of kind k anchor an action's entry.
func (k EventKind) IsAction() bool { return k == HandedAction || k == LabelAction || k == EscrowAction }

func (k EventKind) String() string {
	switch k {
	case Transferred:
		return "transfer"
	case HandedAction, LabelAction, EscrowAction:
		return "action"
	case MarkedStolen:
		return "stolen"
	case Cleared:
		return "cleared"
	case MarkedRetired:
		return "retired"
	case BuiltIn:
		return "built-in"
	}
	return "unknown"
}

// Event is one step of an asset's history.
type Event struct {
	Kind   EventKind
	Stamp  uint64    // the membership counter at the time
	Owner  PublicKey // of a transfer: the new owner
	Action Ref       // of an action; a HandedAction has no Locator
}

// Events is one page of an asset's history. Events are most of the ledger's
// state, so they are packed.
type Events []Event

// fields returns the bytes of e that are stored after its kind, stamp and, for
// an action, its store.
func (e *Event) fields() [][]byte {
	switch e.Kind {
	case Transferred:
		return [][]byte{e.Owner[:]}
	case HandedAction:
		return [][]byte{e.Action.Hash[:]}
	case LabelAction, EscrowAction:
		return [][]byte{e.Action.Hash[:], e.Action.Locator[:]}
	}
	return nil
}

// MarshalBinary packs the events.
func (page Events) MarshalBinary() ([]byte, error) {
	data := []byte{}
	for _, e := range page {
		data = binary.AppendUvarint(append(data, byte(e.Kind)), e.Stamp)
		if e.Kind.IsAction() {
			data = append(data, byte(e.Action.Store))
		}
		for _, field := range e.fields() {
			data = append(data, field...)
		}
	}
	return data, nil
}

// UnmarshalBinary reads at most [EventsPerPage] packed events.
func (page *Events) UnmarshalBinary(data []byte) error {
	malformed := errors.New("malformed page of events")
	var events Events
	for len(data) > 0 {
		e := Event{Kind: EventKind(data[0])}
		stamp, n := binary.Uvarint(data[1:])
		if n <= 0 || e.Kind < Transferred || e.Kind > BuiltIn || len(events) == EventsPerPage {
			return malformed
		}
		e.Stamp, data = stamp, data[1+n:]
		if e.Kind.IsAction() && len(data) > 0 {
			e.Action.Store, data = StoreKind(data[0]), data[1:]
		}
		for _, field := range e.fields() {
			if len(data) < len(field) {
				return malformed
			}
			data = data[copy(field, data):]
		}
		events = append(events, e)
	}
	*page = events
	return nil
}
