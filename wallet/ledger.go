package wallet

import (
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
)

// openLedger returns the ledger of the settings. With create, it makes a
// folder's ledger if there is none.
func openLedger(s Settings, create bool) (clients.Ledger, error) {
	if len(s.Ledger) != 1 || isURL(s.Ledger[0]) {
		return nil, badInput("a ledger is one folder")
	}
	open := local.OpenLedger
	if create {
		open = local.CreateLedger
	}
	ledger, err := open(s.Ledger[0])
	if err != nil {
		return nil, err
	}
	return ledger, nil
}
