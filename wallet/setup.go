package wallet

import (
	"fmt"

	"github.com/spoqchain/spoq/zk"
)

const setupTable table[[32]byte, []byte] = "groth16-setup"

// Setup returns the Groth16 setup under which this wallet's owner enrols tags.
// The first call runs it, and the wallet keeps it. No verifier needs it: each
// product's signed entry pins the verifying key, as part of the fingerprint.
func (w *Wallet) Setup() (*zk.Setup, error) {
	unlock, err := w.lock()
	if err != nil {
		return nil, err
	}
	defer unlock()
	stored, err := setupTable.get(w.keys, only)
	if err != nil {
		return nil, err
	}
	if stored != nil {
		return zk.ParseSetup(*stored)
	}
	setup, err := zk.NewSetup()
	if err != nil {
		return nil, err
	}
	if err := w.keys.put(setupTable.row(w.keys, only, setup.Bytes())); err != nil {
		return nil, fmt.Errorf("keeping the Groth16 setup: %w", err)
	}
	return setup, nil
}
