package layout

import (
	"bytes"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

const module = "github.com/spoqchain/spoq"

// A tree holds the module's packages by folder.
type tree map[string]pkg

// A pkg describes the Go files of one folder, its tests aside.
type pkg struct {
	imports []string
	lines   int
}

// readTree reads the sources itself, since go list sees one platform at a time.
func readTree(t *testing.T) tree {
	t.Helper()
	root, all := os.DirFS(testenv.Root(t)), tree{}
	err := fs.WalkDir(root, ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case d.IsDir():
			if _, err := fs.Stat(root, name+"/go.mod"); err == nil || among(d.Name(), "testdata .* _*") {
				return fs.SkipDir
			}
			return nil
		case path.Ext(name) != ".go":
			return nil
		}
		p := all[path.Dir(name)]
		if !strings.HasSuffix(name, "_test.go") {
			err = p.add(root, name)
		}
		all[path.Dir(name)] = p
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	if len(all["tp"].imports) == 0 {
		t.Fatal("found no package tp")
	}
	return all
}

func (p *pkg) add(root fs.FS, name string) error {
	text, err := fs.ReadFile(root, name)
	if err != nil {
		return err
	}
	file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
	if err != nil {
		return err
	}
	for _, spec := range file.Imports {
		if imported := strings.Trim(spec.Path.Value, "\"`"); !slices.Contains(p.imports, imported) {
			p.imports = append(p.imports, imported)
		}
	}
	p.lines += bytes.Count(text, []byte("\n"))
	return nil
}

// folderOf returns the folder of an import path, if it is one of ours.
func folderOf(imported string) (string, bool) {
	if imported == module {
		return ".", true
	}
	return strings.CutPrefix(imported, module+"/")
}

// dependencies returns our folders that one imports, directly or not.
func (all tree) dependencies(folder string) []string {
	reached := []string{folder}
	for i := 0; i < len(reached); i++ {
		for _, imported := range all[reached[i]].imports {
			if dep, ours := folderOf(imported); ours && !slices.Contains(reached, dep) {
				reached = append(reached, dep)
			}
		}
	}
	return reached[1:]
}

func (all tree) corePaths() (paths []string) {
	for _, folder := range slices.Sorted(maps.Keys(all)) {
		if rowOf(folder).role == trusted {
			paths = append(paths, "./"+folder)
		}
	}
	return paths
}

func goCommand(t *testing.T, cgo string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "go"), args...)
	cmd.Dir, cmd.Env, cmd.Stderr = testenv.Root(t), append(os.Environ(), "CGO_ENABLED="+cgo), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v\n%s", args[0], err, &stderr)
	}
	return string(out)
}
