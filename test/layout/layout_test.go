package layout

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

const module = "github.com/spoqchain/spoq/"

// layers lists the folders from the bottom up. A package imports from its own
// layer and those below, directly or not. The helpers under internal have no
// layer of their own, so each is held to that of whoever imports it.
var layers = [][]string{
	{"ring", "fingerprint"},
	{"entries", "zk"},
	{"access"},
	{"origin", "tp"},
	{"clients"},
	{"wallet"},
	{"cmd"},
}

// pure lists the packages that do no I/O of their own.
var pure = []string{"ring", "ring/lsag", "zk", "entries", "access", "origin", "tp"}

// arithmetic lists the only outside code that they may import.
var arithmetic = []string{
	"github.com/oasisprotocol/curve25519-voi", "github.com/drand/kyber", "github.com/fxamacker/cbor",
	"github.com/consensys/gnark", "github.com/consensys/gnark-crypto", "golang.org/x/crypto",
}

type pkg struct {
	ImportPath    string
	Standard      bool
	Imports, Deps []string
	CgoFiles      []string
}

func goCommand(t *testing.T, cgo string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "go"), args...)
	cmd.Dir, cmd.Env, cmd.Stderr = testenv.Root(t), append(os.Environ(), "CGO_ENABLED="+cgo), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v\n%s", args[0], err, &stderr)
	}
	return out
}

func packages(t *testing.T) map[string]pkg {
	all := map[string]pkg{}
	out := goCommand(t, "1", "list", "-deps", "-json=ImportPath,Standard,Imports,Deps,CgoFiles", "./...")
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var p pkg
		if err := decoder.Decode(&p); err != nil {
			t.Fatal(err)
		}
		all[p.ImportPath] = p
	}
	for _, name := range pure {
		if len(all[module+name].Imports) == 0 {
			t.Fatalf("found no package %s", name)
		}
	}
	return all
}

func under(path string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return path == folder || strings.HasPrefix(path, folder+"/") })
}

// layer returns the index of a package's layer, or -1.
func layer(path string) int {
	name, ours := strings.CutPrefix(path, module)
	return slices.IndexFunc(layers, func(folders []string) bool { return ours && under(name, folders...) })
}

func TestImportsPointOneWay(t *testing.T) {
	all := packages(t)
	for path, p := range all {
		if layer(path) < 0 {
			continue
		}
		for _, dep := range append(p.Deps, path) {
			if layer(dep) > layer(path) {
				t.Errorf("%s depends on %s", path, dep)
			}
			forTests := dep == module+"internal/testrig/testnet" || strings.HasPrefix(dep, module) && slices.Contains(all[dep].Imports, "testing")
			if forTests && !strings.HasSuffix(path, "test") {
				t.Errorf("%s depends on %s, which is for tests", path, dep)
			}
		}
	}
}

func TestCoreDoesNoIO(t *testing.T) {
	all := packages(t)
	for _, name := range pure {
		for _, path := range append(all[module+name].Deps, module+name) {
			p := all[path]
			if path == "database/sql" || path == "net/http" || !p.Standard && len(p.CgoFiles) > 0 || name != "zk" && strings.Contains(path, "gnark") {
				t.Errorf("%s depends on %s", name, path)
			}
			if !strings.HasPrefix(path, module) {
				continue
			}
			for _, imported := range p.Imports {
				io := under(imported, "os", "net", "syscall", "log", "flag", "io/fs", "io/ioutil") && !under(imported, "net/url", "net/netip")
				foreign := !all[imported].Standard && !strings.HasPrefix(imported, module) && !under(imported, arithmetic...)
				if io || foreign {
					t.Errorf("%s reaches %s through %s", name, imported, path)
				}
			}
		}
	}
}

func TestRulesHaveNoClockAndNoRandomness(t *testing.T) {
	for _, imported := range packages(t)[module+"tp"].Imports {
		if under(imported, "time", "math/rand", "crypto/rand") {
			t.Errorf("tp imports %s", imported)
		}
	}
}

func TestCoreBuildsWithoutCgo(t *testing.T) {
	args := []string{"build"}
	for _, name := range pure {
		args = append(args, "./"+name)
	}
	goCommand(t, "0", args...)
}
