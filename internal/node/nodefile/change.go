package nodefile

import (
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
)

// A Change is a network's next roster, on its way round the administrators.
type Change struct {
	_        struct{} `cbor:",toarray"`
	Network  entries.NetworkID
	Approved chain.Approved
}

// ParseChange reads what [Change.File] wrote. It does not check the approvals.
func ParseChange(file []byte) (*Change, error) {
	raw, err := armor.Validators.Decode(file)
	if err != nil {
		return nil, err
	}
	c, err := codec.Decode[Change](raw)
	if err == nil {
		err = c.Approved.Roster.Validate()
	}
	if err != nil {
		return nil, fmt.Errorf("the validator change: %w", err)
	}
	return c, nil
}

// File returns the change as text.
func (c Change) File() []byte { return armor.Validators.Encode(codec.Encode(c)) }
