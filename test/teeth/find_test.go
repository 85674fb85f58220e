package teeth

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A check is a piece of source that can be disabled by wrapping it.
type check struct {
	file       string
	line       int
	start, end int    // offsets in the file
	text       string // the source between them
	wrap       string // a format for the check's number and its text
}

func (c check) String() string {
	first, _, _ := strings.Cut(c.text, "\n")
	return fmt.Sprintf("%s:%d: %s", c.file, c.line, first)
}

const (
	asFalse   = "tooth(%d, %s)"
	asNil     = "toothErr(%d, %s)"
	asSkipped = "if tooth(%d, true) { %s }"
)

// hook is added to the package. It turns off the check that TOOTH names, and
// reports each check the first time that it fires.
const hook = `package %s

import ("fmt"; "os"; "strconv"; "sync")

var toothOff, toothFired = os.Getenv("TOOTH"), sync.Map{}

func tooth(n int, fires bool) bool {
	if !fires { return false }
	if _, again := toothFired.LoadOrStore(n, true); !again { fmt.Fprintf(os.Stderr, "\ntooth %%d\n", n) }
	return strconv.Itoa(n) != toothOff
}

func toothErr(n int, err error) error {
	if tooth(n, err != nil) { return err }
	return nil
}
`

var (
	// judges matches a statement that passes judgement without returning.
	judges = regexp.MustCompile(`^(err = access\.ErrInvalid|it\.conclude\(|break$)`)
	// warns matches a call that makes a check of its own.
	warns = regexp.MustCompile(`^it\.(flag|insist)\(`)
	// passesOn matches the functions whose error is not made on the spot.
	passesOn = regexp.MustCompile(`(?m)^func (?:\(\w+ \*?\w+\) )?(\w+)\(.*\) error \{$`)
	// returnsMore matches the functions with a value besides their error.
	returnsMore = regexp.MustCompile(`(?m)^func (?:\(.*?\) )?(\w+)\(.*, (?:\w+ )?error\) \{$`)
)

// find returns the checks in a package's files, which are given by name. Sources
// may also hold files of the packages that it calls. A check is:
//
//   - each alternative of a condition under which a block returns or judges;
//   - each call whose error is returned as it is;
//   - each call that sets a flag or applies strict mode.
func find(t *testing.T, names []string, sources map[string]string) (checks []check) {
	fallible := map[string]bool{}
	for _, source := range sources {
		for _, match := range passesOn.FindAllStringSubmatch(source, -1) {
			// A key with a dot is for a selector, so a method is not taken for a builtin or a variable.
			fallible["."+match[1]] = match[1] != "refuse"
			if !strings.HasPrefix(match[0], "func (") {
				fallible[match[1]] = match[1] != "refuse"
			}
		}
	}
	// Calls are known by name alone, and only a lone error can be wrapped.
	for _, source := range sources {
		for _, match := range returnsMore.FindAllStringSubmatch(source, -1) {
			delete(fallible, match[1])
			delete(fallible, "."+match[1])
		}
	}
	for _, name := range names {
		set := token.NewFileSet()
		file, err := parser.ParseFile(set, name, sources[name], 0)
		if err != nil {
			t.Fatal(err)
		}
		f := finder{set: set, source: sources[name], fallible: fallible}
		ast.Inspect(file, f.visit)
		slices.SortFunc(f.checks, func(a, b check) int { return a.start - b.start })
		checks = append(checks, f.checks...)
	}
	return checks
}

type finder struct {
	set      *token.FileSet
	source   string
	fallible map[string]bool
	checks   []check
}

func (f *finder) text(n ast.Node) string {
	return f.source[f.set.Position(n.Pos()).Offset:f.set.Position(n.End()).Offset]
}

func (f *finder) add(n ast.Node, wrap string) {
	at, text := f.set.Position(n.Pos()), f.text(n)
	f.checks = append(f.checks, check{at.Filename, at.Line, at.Offset, at.Offset + len(text), text, wrap})
}

func (f *finder) visit(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.IfStmt:
		f.guard(n.Cond, n.Body.List)
	case *ast.SwitchStmt:
		for _, s := range n.Body.List {
			if clause := s.(*ast.CaseClause); n.Tag == nil && len(clause.List) == 1 {
				f.guard(clause.List[0], clause.Body)
			}
		}
	case *ast.ExprStmt:
		if warns.MatchString(f.text(n)) {
			f.add(n, asSkipped)
		}
	case *ast.ReturnStmt:
		for _, result := range n.Results {
			if call, ok := result.(*ast.CallExpr); ok {
				if name := f.text(call.Fun); f.fallible[name[max(strings.LastIndex(name, "."), 0):]] {
					f.add(call, asNil)
				}
			}
		}
	}
	return true
}

func (f *finder) guard(condition ast.Expr, block []ast.Stmt) {
	if len(block) == 0 {
		return
	}
	last := block[len(block)-1]
	if _, returns := last.(*ast.ReturnStmt); !returns && !judges.MatchString(f.text(last)) {
		return
	}
	for {
		or, ok := condition.(*ast.BinaryExpr)
		if !ok || or.Op != token.LOR {
			f.add(condition, asFalse)
			return
		}
		f.add(or.Y, asFalse)
		condition = or.X
	}
}

// instrument returns a file with each of its checks wrapped.
func instrument(name, source string, checks []check) string {
	inserts := map[int]string{} // by offset, since a check can lie within another
	for n, c := range checks {
		if c.file == name {
			before, after, _ := strings.Cut(c.wrap, "%s")
			inserts[c.start] += fmt.Sprintf(before, n)
			inserts[c.end] = after + inserts[c.end]
		}
	}
	for _, at := range slices.Backward(slices.Sorted(maps.Keys(inserts))) {
		source = source[:at] + inserts[at] + source[at:]
	}
	return source
}

func TestEveryKindOfCheckIsFound(t *testing.T) {
	const source = `package p
func inner() error {
	if a || b && c { return refuse() }
	if d { count++ }
	if e { err = access.ErrInvalid }
	switch { case g: return nil }
	it.flag(h, i)
	return c.inner(func() { if j { return } })
}
func (c *C) append() error {
	return run(func() []int { return append(k, l) })
}`
	const want = `package p
func inner() error {
	if tooth(0, a) || tooth(1, b && c) { return refuse() }
	if d { count++ }
	if tooth(2, e) { err = access.ErrInvalid }
	switch { case tooth(3, g): return nil }
	if tooth(4, true) { it.flag(h, i) }
	return toothErr(5, c.inner(func() { if tooth(6, j) { return } }))
}
func (c *C) append() error {
	return run(func() []int { return append(k, l) })
}`
	if got := instrument("p.go", source, find(t, []string{"p.go"}, map[string]string{"p.go": source})); got != want {
		t.Errorf("got\n%s", got)
	}
}
