package wallet_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"log/slog"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/clients/sawtooth/processor"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/wallet"
)

func validatorKey(name string) ed25519.PrivateKey {
	seed := sha256.Sum256([]byte(name))
	return ed25519.NewKeyFromSeed(seed[:])
}

func cardFile(name string) []byte {
	signer := entries.NewSigner(entries.Key(validatorKey(name).Seed()))
	return must(nodefile.NewCard(name, signer, entries.PublicKey{1, name[0]}, name+".example:8761", "")).File()
}

// cardFiles returns the cards of nodes whose names are single letters.
func cardFiles(names string) (files [][]byte) {
	for _, name := range names {
		files = append(files, cardFile(string(name)))
	}
	return files
}

// start runs a founding file's chain. The validators that are down do not vote.
func start(t testing.TB, file []byte, down ...string) *nodetest.Chain {
	f, history, err := nodefile.ReadFounding(bytes.NewReader(file))
	ok(err)
	var payloads [][]byte
	for payload, err := range history {
		payloads = append(payloads, must(payload, err))
	}
	var keys []ed25519.PrivateKey
	for _, card := range f.Cards {
		if !slices.Contains(down, card.Name) {
			keys = append(keys, validatorKey(card.Name))
		}
	}
	return nodetest.Found(t, f.Network, payloads, f.Founding, keys...)
}

// newSawtooth returns an empty Sawtooth chain, with its processor in this process.
func newSawtooth(t *testing.T) *sawtoothtest.Validator {
	v := sawtoothtest.New(t)
	server := must(processor.New(processor.Config{Validator: v.Endpoint(), Logger: slog.New(slog.DiscardHandler)}))
	ended := make(chan error)
	go func() { ended <- server.Run(t.Context()) }()
	t.Cleanup(func() { ok(<-ended) })
	return v
}

// tryWallet returns an actor that reaches its ledger by its own settings.
func tryWallet(t testing.TB, settings wallet.Settings) (a *actor, err error) {
	a = &actor{home: t.TempDir()}
	if a.Wallet, err = wallet.Create(ctx, a.home, settings, wallet.Options{Warn: a.warn}); err == nil {
		t.Cleanup(func() { a.Close() })
	}
	return a, err
}

// again opens the actor's wallet anew, as the next command would.
func (a *actor) again(force bool) *actor {
	ok(a.Close())
	a.Wallet = must(wallet.Open(a.home, wallet.Options{Warn: a.warn, Force: force}))
	return a
}

// attach points the wallet at other URLs, and keeps its other settings.
func (a *actor) attach(urls ...string) error {
	settings := a.Settings()
	settings.Ledger = urls
	return a.Configure(ctx, settings)
}

// founders returns wallets without a ledger, and the options that make any two of them act.
func founders(t testing.TB, count int) (admins []*actor, options wallet.NetworkOptions) {
	options.Threshold = min(2, count)
	for range count {
		a := must(tryWallet(t, wallet.Settings{Engine: wallet.EngineNone}))
		admins, options.Admins = append(admins, a), append(options.Admins, must(a.AdminKey()))
	}
	return admins, options
}

func (a *actor) found(names string, options wallet.NetworkOptions) ([]byte, error) {
	var file bytes.Buffer
	_, err := a.FoundNetwork(ctx, cardFiles(names), options, &file)
	return file.Bytes(), err
}

func (a *actor) move(names string, consent wallet.Consent) ([]byte, error) {
	var file bytes.Buffer
	_, err := a.MoveNetwork(ctx, cardFiles(names), &file, consent)
	return file.Bytes(), err
}

func (a *actor) approveFounding(file []byte) ([]byte, error) {
	var signed bytes.Buffer
	_, err := a.ApproveFounding(ctx, bytes.NewReader(file), &signed, nil)
	return signed.Bytes(), err
}

// onNodes returns a running network, and its administrators' wallets on one of its nodes.
func onNodes(t testing.TB, count int, names string, down ...string) (*nodetest.Chain, []*actor) {
	admins, options := founders(t, count)
	file := must(admins[0].found(names, options))
	for _, a := range admins[1:] {
		file = must(a.approveFounding(file))
	}
	chain := start(t, file, down...)
	url := chain.Node().URL
	for _, a := range admins {
		ok(a.attach(url))
	}
	return chain, admins
}
