package wallet

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
)

// Access says what a store demands before it serves an entry.
type Access string

// The access schemes. The empty one is ByKey.
const (
	// ByKey serves whoever was given the entry's key, for good. The store cannot
	// read the entry.
	ByKey Access = "key"
	// ByOwnership serves whoever the ledger shows as a present holder.
	//
	// For an action, that is a holder whose history has it. The store keeps the
	// action's key for them, and so can read it.
	//
	// For a publication, it is a holder of anything in it, and its producer. Keys
	// still travel in labels and hand-overs, and the store gets none. A label
	// alone then gives the verdict "unknown".
	ByOwnership Access = "ownership"
)

func (a Access) validate() error {
	if a != "" && a != ByKey && a != ByOwnership {
		return badinput.Errorf("%q is no access scheme: use key or ownership", string(a))
	}
	return nil
}

// Enroll returns the key that the manager of the store at a URL puts on its list
// of writers. From then on the wallet signs its uploads to that store with the
// key, which links them. Each store gets a different key.
//
// To any other store the wallet writes anonymously, whatever the store answers.
func (w *Wallet) Enroll(url string) (entries.PublicKey, error) { return w.stores.Enroll(url) }

// Unenroll undoes [Wallet.Enroll].
func (w *Wallet) Unenroll(url string) error { return w.stores.Unenroll(url) }
