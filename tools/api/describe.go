package main

import (
	"fmt"
	"go/format"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/txtar"
)

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

// describeModule describes each public package that exports something, after
// those that it depends on.
func describeModule() (*txtar.Archive, error) {
	paths, err := goList("-deps", "-f", `{{if and (not .DepOnly) (ne .Name "main") .GoFiles}}{{.ImportPath}}{{end}}`, "./...")
	if err != nil {
		return nil, err
	}
	archive := &txtar.Archive{Comment: []byte("Written by .ci/api add. Do not edit.\n")}
	aliases := map[types.Object]types.Object{}
	for _, path := range slices.DeleteFunc(strings.Fields(paths), isInternal) {
		pkg, err := compiled.Import(path)
		if err != nil {
			return nil, err
		}
		d := describer{pkg: pkg, aliases: aliases, imports: map[string]bool{}}
		source, err := d.describe()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		if len(d.queue) > 0 {
			archive.Files = append(archive.Files, txtar.File{Name: path, Data: source})
		}
	}
	return archive, nil
}

// A describer writes what an importer can see of one package. A type of an
// internal package is declared in the place of its first public alias, or else
// under an unexported name, so that a description needs no internal package.
type describer struct {
	pkg     *types.Package
	aliases map[types.Object]types.Object // the first public alias of each internal type
	imports map[string]bool
	queue   []types.Object // what to declare; grows as declarations name unexported types
}

func (d *describer) describe() ([]byte, error) {
	for _, name := range d.pkg.Scope().Names() {
		object := d.pkg.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		if alias, ok := object.Type().(*types.Alias); ok && alias.Obj() == object {
			named, ok := types.Unalias(alias).(*types.Named)
			if ok && named.Obj().Pkg() != nil && isInternal(named.Obj().Pkg().Path()) && named.TypeArgs() == nil && d.aliases[named.Obj()] == nil {
				d.aliases[named.Obj()] = object
				object = named.Obj()
			}
		}
		d.queue = append(d.queue, object)
	}
	var declarations []string
	for i := 0; i < len(d.queue); i++ {
		declarations = append(declarations, d.declare(d.queue[i]))
	}
	source := "package " + d.pkg.Name() + "\n"
	for _, path := range slices.Sorted(maps.Keys(d.imports)) {
		source += fmt.Sprintf("import %q\n", path)
	}
	return format.Source([]byte(source + strings.Join(declarations, "\n")))
}

func (d *describer) declare(object types.Object) string {
	switch object := object.(type) {
	case *types.Var:
		return "var " + object.Name() + " " + d.text(object.Type())
	case *types.Func:
		if object.Signature().TypeParams() != nil {
			return "func " + d.function(object) + " {}" // a generic function must have a body
		}
		return "func " + d.function(object)
	case *types.Const:
		kind, value := d.text(object.Type()), object.Val().ExactString()
		if basic, ok := object.Type().Underlying().(*types.Basic); ok && basic.Info()&types.IsFloat != 0 {
			value = "1.0 * " + value // the exact value is a fraction of integers
		}
		if strings.HasPrefix(kind, "untyped ") {
			kind = ""
		}
		return "const " + object.Name() + " " + kind + " = " + value
	}
	if alias, ok := object.Type().(*types.Alias); ok {
		return "type " + d.text(alias) + " = " + d.text(alias.Rhs())
	}
	named := object.Type().(*types.Named)
	text := "type " + d.text(named) + " " + d.definition(named.Underlying())
	for method := range named.Methods() {
		if method.Exported() || seals(method) {
			receiver := method.Signature().Recv().Type()
			text += "\nfunc (" + d.text(receiver) + ") " + d.function(method)
		}
	}
	return text
}

func (d *describer) function(f *types.Func) string {
	return f.Name() + strings.TrimPrefix(d.text(f.Type()), "func")
}

// definition leaves out unexported fields, but not that they bar comparison.
func (d *describer) definition(t types.Type) string {
	structure, ok := t.(*types.Struct)
	if !ok {
		return d.text(t)
	}
	var fields []string
	incomparable := false
	for field := range structure.Fields() {
		switch {
		case field.Embedded():
			fields = append(fields, d.text(field.Type()))
		case field.Exported():
			fields = append(fields, field.Name()+" "+d.text(field.Type()))
		case !types.Comparable(field.Type()):
			incomparable = true
		}
	}
	if incomparable {
		fields = append(fields, "_ [0]func()")
	}
	return "struct{" + strings.Join(fields, ";") + "}"
}

// seals reports whether an exported interface asks for an unexported method.
func seals(method *types.Func) bool {
	scope := method.Pkg().Scope()
	return slices.ContainsFunc(scope.Names(), func(name string) bool {
		object := scope.Lookup(name)
		found, _, _ := types.LookupFieldOrMethod(object.Type(), false, method.Pkg(), method.Name())
		return object.Exported() && types.IsInterface(object.Type()) && found != nil
	})
}

var (
	qualified = regexp.MustCompile(`<([^<> ]+)>\.(\w+)`)
	invented  = regexp.MustCompile(`#rv\d+`) // the compiler's name for a result that has none
)

// text spells a type with the names that the description gives to its parts.
func (d *describer) text(t types.Type) string {
	packages := map[string]*types.Package{}
	marked := types.TypeString(t, func(p *types.Package) string {
		packages[p.Path()] = p
		return "<" + p.Path() + ">"
	})
	return qualified.ReplaceAllStringFunc(invented.ReplaceAllString(marked, "_"), func(match string) string {
		parts := qualified.FindStringSubmatch(match)
		return d.name(packages[parts[1]].Scope().Lookup(parts[2]))
	})
}

func (d *describer) name(object types.Object) string {
	if alias := d.aliases[object]; alias != nil {
		object = alias
	}
	home := object.Pkg()
	if object.Exported() && !isInternal(home.Path()) {
		if home == d.pkg {
			return object.Name()
		}
		d.imports[home.Path()] = true
		return home.Name() + "." + object.Name()
	}
	if !slices.Contains(d.queue, object) {
		d.queue = append(d.queue, object)
	}
	if home == d.pkg {
		return object.Name()
	}
	return home.Name() + "_" + object.Name()
}
