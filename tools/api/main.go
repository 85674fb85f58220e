// Command api guards the exported API of the module in the working directory.
// The script .ci/api runs it.
//
//	api describe       prints the exported declarations as Go source in a txtar archive
//	api check FILE...  fails if the module is incompatible with such a description
package main

import (
	"errors"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"log"
	"os"
	"os/exec"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/txtar"
)

var (
	files = token.NewFileSet()

	// compiled imports packages as the go command builds them.
	compiled = importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) {
		export, err := goList("-export", "-f", "{{.Export}}", path)
		if err != nil {
			return nil, err
		}
		return os.Open(export)
	})
)

func main() {
	log.SetFlags(0)
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(args []string) error {
	printing := len(args) == 1 && args[0] == "describe"
	if !printing && (len(args) < 2 || args[0] != "check") {
		return errors.New("usage: api describe | api check FILE [FILE...]")
	}
	present, err := describeModule()
	if err != nil {
		return err
	}
	if printing {
		_, err := os.Stdout.Write(txtar.Format(present))
		return err
	}
	var failures []error
	for _, file := range args[1:] {
		if err := check(file, present); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", file, err))
		}
	}
	return errors.Join(failures...)
}

func goList(args ...string) (string, error) {
	cmd := exec.Command("go", append([]string{"list"}, args...)...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go list: %w", err)
	}
	return strings.TrimSpace(string(out)), nil
}

// check compares two descriptions, rather than one with the code, since apidiff
// does not look behind an alias for a type of an internal package.
func check(file string, present *txtar.Archive) error {
	released, err := txtar.ParseFile(file)
	if err != nil {
		return err
	}
	before, err := load(released)
	if err != nil {
		return err
	}
	after, err := load(present)
	if err != nil {
		return fmt.Errorf("the present API: %w", err)
	}
	var broken strings.Builder
	for _, f := range released.Files {
		if after[f.Name] == nil {
			fmt.Fprintf(&broken, "\n  %s: removed", f.Name)
			continue
		}
		for _, change := range apidiff.Changes(before[f.Name], after[f.Name]).Changes {
			if !change.Compatible {
				fmt.Fprintf(&broken, "\n  %s: %s", f.Name, change.Message)
			}
		}
	}
	if broken.Len() > 0 {
		return fmt.Errorf("incompatible changes:%s", &broken)
	}
	fmt.Printf("%s: %d packages are compatible\n", file, len(before))
	return nil
}

// described holds the packages of one description, by path.
type described map[string]*types.Package

// Import prefers a described package to the compiled one.
func (d described) Import(path string) (*types.Package, error) {
	if p := d[path]; p != nil {
		return p, nil
	}
	return compiled.Import(path)
}

func load(description *txtar.Archive) (described, error) {
	if len(description.Files) == 0 {
		return nil, errors.New("describes no package")
	}
	all := described{}
	config := types.Config{Importer: all, IgnoreFuncBodies: true}
	for _, f := range description.Files {
		source, err := parser.ParseFile(files, f.Name, f.Data, 0)
		if err != nil {
			return nil, err
		}
		if all[f.Name], err = config.Check(f.Name, files, []*ast.File{source}, nil); err != nil {
			return nil, err
		}
	}
	return all, nil
}
