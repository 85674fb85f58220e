package layout

import (
	"strings"
	"testing"
)

func TestEachRuleRefusesAViolation(t *testing.T) {
	const (
		noRow     = "has no row"
		notInRow  = "its row does not allow"
		testsOnly = "is for tests"
		allowed   = ""
	)
	// In a chain each imports the next, and ./ begins one of our folders.
	for chain, want := range map[string]string{
		"./util":                        noRow,
		"./internal":                    noRow,
		"./internal/codec":              noRow,
		"./internal/core":               noRow,
		"./internal/misc/codec":         noRow,
		"./internal/core/codec/deeper":  noRow,
		"./internal/testrig/rig/deeper": noRow,
		"./wallet/keystore":             noRow,

		"./tp os":                          "does I/O",
		"./fingerprint net/http":           "does I/O",
		"./internal/core/codec io/fs":      "does I/O",
		"./ring/lsag log/slog":             "does I/O",
		"./entries net/url":                allowed,
		"./zk C":                           "is cgo",
		"./entries golang.org/x/text":      "is not the allowed arithmetic",
		"./access golang.org/x/crypto/sha": allowed,
		"./tp time":                        "is a clock or randomness",
		"./tp crypto/rand":                 "is a clock or randomness",
		"./tp math/rand/v2":                "is a clock or randomness",

		"./ring ./entries":                         notInRow,
		"./ring ./internal/core/anyring ./entries": notInRow,
		"./entries ./access":                       notInRow,
		"./access ./tp":                            notInRow,
		"./origin ./clients":                       notInRow,
		"./origin ./zk":                            notInRow,
		"./origin ./fingerprint/optical":           notInRow,
		"./tp ./internal/system/atomicfile":        notInRow,
		"./fingerprint ./internal/physical/x":      notInRow,

		"./internal/store/storedb ./wallet":               notInRow,
		"./internal/exchange/armor ./wallet":              notInRow,
		"./internal/system/sqlite ./wallet":               notInRow,
		"./internal/physical/picture ./wallet":            notInRow,
		"./internal/testrig/walletnet ./wallet":           allowed,
		"./clients/local ./wallet":                        notInRow,
		"./clients/local ./wallet/internal/keystore":      notInRow,
		"./wallet/internal/keystore ./wallet":             notInRow,
		"./wallet/internal/tree ./wallet/internal/stores": allowed,
		"./wallet/internal/stores ./wallet/internal/tree": notInRow,
		"./tp ./access":                                notInRow,
		"./internal/core/codec ./entries":              notInRow,
		"./wallet ./cmd/internal/qr":                   notInRow,
		"./internal/testrig/testnet ./cmd/internal/qr": notInRow,
		"./test/engines ./cmd/internal/cli":            notInRow,

		"./cmd/internal/demo ./internal/testrig/testnet": testsOnly,
		"./ring/lsag ./ring/internal/schemetest":         testsOnly,
		"./wallet ./wallet/internal/wallettest":          testsOnly,
		"./clients/local testing":                        testsOnly,
		"./test/experiment ./internal/testrig/testnet":   allowed,

		"./clients/local github.com/mattn/go-sqlite3":                   notInRow,
		"./internal/system/atomicfile github.com/ncruces/go-sqlite3":    notInRow,
		"./internal/system/sqlite github.com/ncruces/go-sqlite3/driver": allowed,
		"./clients/local github.com/go-zeromq/zmq4":                     notInRow,
		"./internal/testrig/sawtoothtest github.com/go-zeromq/zmq4":     allowed,
		"./wallet github.com/ipfs/go-ipfs-api":                          notInRow,
		"./entries github.com/consensys/gnark-crypto/ecc":               notInRow,
		"./cmd/internal/cli github.com/cometbft/cometbft/node":          notInRow,
		"./cmd/internal/node github.com/cometbft/cometbft/node":         allowed,
	} {
		all, links := tree{}, strings.Fields(strings.ReplaceAll(chain, "./", module+"/"))
		for i, link := range links {
			if folder, ours := folderOf(link); ours {
				all[folder] = pkg{imports: links[i+1 : min(i+2, len(links))]}
			}
		}
		got := violations(all)
		if want == allowed && len(got) != 0 || want != allowed && (len(got) != 1 || !strings.Contains(got[0], want)) {
			t.Errorf("%s: got %q, want %q", chain, got, want)
		}
	}
}
