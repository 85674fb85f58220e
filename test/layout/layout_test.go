package layout

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"
)

type role int

const (
	ordinary role = iota
	trusted       // the core: no I/O, no cgo, and no outside code but arithmetic
	rig           // helps tests; only rigs and suites may import one
	suite         // tests that span packages
)

// Each of these includes the one before it.
const (
	formats  = "internal/core/* ring/... fingerprint entries "
	core     = formats + "access origin tp zk "
	shared   = core + "fingerprint/* internal/system/* internal/store/* internal/exchange/* internal/physical/* internal/node/* clients/... "
	library  = shared + ". wallet/... "
	forTests = library + "internal/testrig/* ZeroMQ "
)

// machineryBefore returns those of the wallet's packages that one may import.
func machineryBefore(name string) (folders string) {
	order := strings.Fields("badinput journal keystore ledger consortium stores tree assets operation")
	for _, below := range order[:slices.Index(order, name)] {
		folders += "wallet/internal/" + below + " "
	}
	return folders
}

type row struct {
	folder string
	role   role
	may    string
}

// table says what the code in each folder may depend on, its tests aside: our
// folders, directly or not, and the confined libraries that it may import
// itself. The first row that matches counts, and a package without one is
// refused. A * stands for one name, and /... for a folder with all below it.
var table = []row{
	{"ring/internal/schemetest", rig, "internal/core/* ring/..."},
	{"ring/...", trusted, "internal/core/* ring/..."},
	{"fingerprint", trusted, "internal/core/*"},
	{"zk/...", trusted, "internal/core/* fingerprint zk/... gnark"},
	{"entries", trusted, "internal/core/* fingerprint"},
	{"access", trusted, formats},
	{"origin", trusted, formats + "access"},
	{"tp", trusted, formats},
	{"internal/core/anyring", trusted, formats},
	{"internal/core/ledgerview", trusted, formats},
	{"internal/core/merkle", trusted, formats},
	{"internal/core/chain", trusted, formats},
	{"internal/core/pufproof", trusted, "internal/core/* fingerprint gnark"},
	{"internal/core/*", trusted, ""},

	{"fingerprint/*", ordinary, "internal/core/* internal/physical/* fingerprint"},
	{"internal/physical/halo", trusted, "internal/core/* fingerprint gnark"},
	{"internal/physical/mailbox", trusted, "internal/core/* fingerprint"},
	{"internal/physical/*", ordinary, "internal/core/* internal/physical/*"},
	{"internal/system/sqlite", ordinary, "internal/core/* internal/system/* SQLite"},
	{"internal/system/*", ordinary, "internal/core/* internal/system/*"},
	{"internal/exchange/*", ordinary, core + "internal/exchange/* internal/store/box"},
	{"internal/store/*", ordinary, core + "internal/system/* internal/store/* clients"},
	{"internal/node/machine", trusted, formats + "tp"},
	{"internal/node/*", ordinary, core + "internal/system/* internal/exchange/* internal/node/* clients"},
	{".", ordinary, shared},

	{"clients/sawtooth/...", ordinary, shared + "ZeroMQ"},
	{"clients/ipfs", ordinary, shared + "IPFS"},
	{"clients/...", ordinary, shared},

	{"wallet/internal/*test", rig, forTests},
	{"wallet/internal/badinput", ordinary, shared + machineryBefore("badinput")},
	{"wallet/internal/journal", ordinary, shared + machineryBefore("journal")},
	{"wallet/internal/keystore", ordinary, shared + machineryBefore("keystore")},
	{"wallet/internal/ledger", ordinary, shared + machineryBefore("ledger")},
	{"wallet/internal/consortium", ordinary, shared + machineryBefore("consortium")},
	{"wallet/internal/stores", ordinary, shared + machineryBefore("stores")},
	{"wallet/internal/tree", ordinary, shared + machineryBefore("tree")},
	{"wallet/internal/assets", ordinary, shared + machineryBefore("assets")},
	{"wallet/internal/operation", ordinary, shared + machineryBefore("operation")},
	{"wallet", ordinary, library},

	{"cmd/internal/node/...", ordinary, library + "cmd/internal/... CometBFT"},
	{"cmd/internal/...", ordinary, library + "cmd/internal/..."},
	{"cmd/*", ordinary, library + "cmd/internal/..."},

	{"internal/testrig/virtualcard", rig, forTests + "gnark"},
	{"internal/testrig/*", rig, forTests},
	{"test/*", suite, forTests},
	{"fuzz/...", suite, forTests + "fuzz/..."},
}

// confined names the libraries that need a mention in the table, by how their paths begin.
var confined = map[string]string{
	"github.com/mattn/go-sqlite3":   "SQLite",
	"github.com/ncruces/go-sqlite3": "SQLite",
	"github.com/go-zeromq/":         "ZeroMQ",
	"github.com/ipfs/":              "IPFS",
	"github.com/consensys/":         "gnark",
	"github.com/cometbft/":          "CometBFT",
}

// What the core may import from outside, and what it may not from the standard library.
const (
	arithmetic = "github.com/oasisprotocol/curve25519-voi/... github.com/drand/kyber/... github.com/fxamacker/cbor/... " +
		"github.com/consensys/gnark/... github.com/consensys/gnark-crypto/... golang.org/x/crypto/..."
	inputOutput = "os/... net/... syscall/... log/... database/... flag plugin io/fs io/ioutil crypto/tls"
	onlyParsing = "net/url net/netip"
	unsteady    = "time/... math/rand/... crypto/rand" // barred from tp and the node's machine, whose results must repeat
)

// among reports whether a path matches one of the patterns, which spaces separate.
func among(name, patterns string) bool {
	return slices.ContainsFunc(strings.Fields(patterns), func(pattern string) bool {
		if folder, ok := strings.CutSuffix(pattern, "/..."); ok {
			return name == folder || strings.HasPrefix(name, folder+"/")
		}
		matched, _ := path.Match(pattern, name)
		return matched
	})
}

// rowOf returns the zero row for a folder that has none.
func rowOf(folder string) row {
	for _, r := range table {
		if among(folder, r.folder) {
			return r
		}
	}
	return row{}
}

func (r row) servesTests() bool { return r.role == rig || r.role == suite }

// violations returns a line for each breach of the rules.
func violations(all tree) (found []string) {
	for _, folder := range slices.Sorted(maps.Keys(all)) {
		r := rowOf(folder)
		if r.folder == "" {
			found = append(found, folder+" has no row in the table")
			continue
		}
		for _, dep := range all.dependencies(folder) {
			if rowOf(dep).servesTests() && !r.servesTests() {
				found = append(found, fmt.Sprintf("%s depends on %s, which is for tests", folder, dep))
			} else if !among(dep, r.may) {
				found = append(found, fmt.Sprintf("%s depends on %s, which its row does not allow", folder, dep))
			}
		}
		for _, imported := range all[folder].imports {
			if why := r.objection(imported); why != "" {
				found = append(found, fmt.Sprintf("%s imports %s, which %s", folder, imported, why))
			}
		}
	}
	return found
}

// objection says why a row's packages may not import one from outside the module, or nothing.
func (r row) objection(imported string) string {
	for prefix, name := range confined {
		if strings.HasPrefix(imported, prefix) && !among(name, r.may) {
			return "its row does not allow"
		}
	}
	first, _, _ := strings.Cut(imported, "/")
	_, ours := folderOf(imported)
	switch {
	case among(imported, "testing/...") && !r.servesTests():
		return "is for tests"
	case r.role != trusted || ours:
		return ""
	case imported == "C":
		return "is cgo"
	case among(imported, inputOutput) && !among(imported, onlyParsing):
		return "does I/O"
	case strings.Contains(first, ".") && !among(imported, arithmetic):
		return "is not the allowed arithmetic"
	case among(r.folder, "tp internal/node/machine") && among(imported, unsteady):
		return "is a clock or randomness"
	}
	return ""
}

func TestImportsFollowTheTable(t *testing.T) {
	for _, violation := range violations(readTree(t)) {
		t.Error(violation)
	}
}

func TestInternalHasExactlyItsGroups(t *testing.T) {
	groups := map[string]bool{}
	for folder := range readTree(t) {
		if among(folder, "internal/*/*") {
			groups[path.Base(path.Dir(folder))] = true
		}
	}
	want := []string{"core", "exchange", "node", "physical", "store", "system", "testrig"}
	if got := slices.Sorted(maps.Keys(groups)); !slices.Equal(got, want) {
		t.Errorf("internal has the groups %v, want %v", got, want)
	}
}

func TestCoreBuildsWithoutCgo(t *testing.T) {
	goCommand(t, "0", append([]string{"build"}, readTree(t).corePaths()...)...)
}

func TestCoresLibrariesBringNoCgoDatabaseOrHTTP(t *testing.T) {
	const unwanted = `{{if or (and .CgoFiles (not .Standard)) (eq .ImportPath "database/sql" "net/http")}}{{.ImportPath}}{{end}}`
	for _, dep := range strings.Fields(goCommand(t, "1", append([]string{"list", "-deps", "-f", unwanted}, readTree(t).corePaths()...)...)) {
		t.Errorf("the core depends on %s", dep)
	}
}
