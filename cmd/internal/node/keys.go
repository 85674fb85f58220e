package node

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"os"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
)

type keys struct{ validator, peer ed25519.PrivateKey }

func newKey() ed25519.PrivateKey {
	seed := entries.NewKey()
	return ed25519.NewKeyFromSeed(seed[:])
}

func public(key ed25519.PrivateKey) entries.PublicKey {
	return entries.PublicKey(key[ed25519.SeedSize:])
}

func (k keys) card(s *Settings) (nodefile.Card, error) {
	if err := (chain.Validator{Key: public(k.validator), Name: s.Name}).Validate(); err != nil {
		return nodefile.Card{}, err
	}
	return nodefile.NewCard(s.Name, entries.NewSigner(entries.Key(k.validator.Seed())), public(k.peer), s.PeerAddress, s.URL)
}

func (f folder) keys() (k keys, err error) {
	if k.validator, err = readKey(f.path(validatorKeyFile)); err == nil {
		k.peer, err = readKey(f.path(peerKeyFile))
	}
	return k, err
}

// createKey writes a key as PKCS #8, unless the file is there.
func createKey(path string, key ed25519.PrivateKey) error {
	if exists(path) {
		return nil
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	return atomicfile.Create(path, atomicfile.Bytes(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})))
}

func readKey(path string) (ed25519.PrivateKey, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, InputError{err}
	}
	if block, _ := pem.Decode(file); block != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		if key, ok := parsed.(ed25519.PrivateKey); ok {
			return key, nil
		}
	}
	return nil, badInput("%s holds no Ed25519 key: restore it from a backup", path)
}
