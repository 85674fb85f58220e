package wallet

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/zk"
)

// Setup returns the Groth16 setup under which this wallet's owner enrols tags.
// The first call runs it, and the wallet keeps it. No verifier needs it: each
// product's signed entry pins the verifying key, as part of the fingerprint.
func (w *Wallet) Setup() (*zk.Setup, error) {
	return inTurn(context.Background(), w, w.setup)
}

func (w *Wallet) setup() (*zk.Setup, error) {
	stored, err := keystore.Setup.Get(w.keys, keystore.Only)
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
	if err := w.keys.Put(keystore.Setup.Row(w.keys, keystore.Only, setup.Bytes())); err != nil {
		return nil, fmt.Errorf("keeping the Groth16 setup: %w", err)
	}
	return setup, nil
}
