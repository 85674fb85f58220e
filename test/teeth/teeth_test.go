package teeth

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

const own = "."

var (
	enabled = flag.Bool("teeth", false, "disable each check in turn")
	targets = flag.String("packages", "tp,origin,entries,access", "the `folders` whose checks are disabled")
	suites  = flag.String("suite", own, "the `folders` in which a test must fail; "+own+" is the check's own")
	pattern = flag.String("tests", "^Test", "a `pattern` for the top-level tests to use")
)

func TestEachCheckIsMissed(t *testing.T) {
	if !*enabled {
		t.Skip("runs only with -teeth")
	}
	for name := range strings.SplitSeq(*targets, ",") {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			checks, overlay := instrumentPackage(t, name)
			firing, missed := map[int][]test{}, 0
			for _, folder := range slices.Compact(strings.Split(strings.ReplaceAll(*suites, own, name), ",")) {
				survey(t, folder, overlay, firing)
			}
			for n, c := range checks {
				t.Run(fmt.Sprintf("%s:%d", c.file, c.line), func(t *testing.T) {
					for _, test := range firing[n] {
						if _, passed := test.run(t, strconv.Itoa(n)); !passed {
							t.Logf("%s fails without %v", test.name, c)
							missed++
							return
						}
					}
					t.Errorf("no test fails without %v (it fires in %d)", c, len(firing[n]))
				})
			}
			t.Logf("%s: a test fails without %d of %d checks", name, missed, len(checks))
		})
	}
}

// A test is one of a package's tests, compiled with a switch on every check.
type test struct {
	name, dir, binary string
	took              time.Duration // with every check on
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// instrumentPackage returns a package's checks, and the overlay that switches them.
func instrumentPackage(t *testing.T, name string) (checks []check, overlay string) {
	work, code := t.TempDir(), filepath.Join(testenv.Root(t), name)
	var names []string
	sources := map[string]string{}
	// The packages under one top folder pass on each other's errors.
	top, _, _ := strings.Cut(name, "/")
	family := must(filepath.Glob(filepath.Join(testenv.Root(t), top, "internal", "*", "*.go")))
	for _, path := range slices.Concat(family, must(filepath.Glob(filepath.Join(code, "*.go")))) {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		key := strings.TrimPrefix(path, code+string(filepath.Separator))
		if filepath.Dir(path) == code && sources[key] == "" {
			names = append(names, key)
		}
		sources[key] = string(must(os.ReadFile(path)))
	}
	if checks = find(t, names, sources); len(checks) == 0 {
		t.Fatal("found no check")
	}
	write := func(base, content string) string {
		path := filepath.Join(work, base)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	replace := map[string]string{filepath.Join(code, "tooth.go"): write("tooth.go", fmt.Sprintf(hook, filepath.Base(name)))}
	for _, base := range names {
		replace[filepath.Join(code, base)] = write(base, instrument(base, sources[base], checks))
	}
	return checks, write("overlay.json", string(must(json.Marshal(struct{ Replace map[string]string }{replace}))))
}

// run runs the test with the check that has this number turned off.
func (x test) run(t *testing.T, off string) (output string, passed bool) {
	cmd := exec.CommandContext(t.Context(), x.binary, "-test.failfast", "-test.run=^"+x.name+"$",
		"-test.timeout=10m", fmt.Sprint("-test.short=", testing.Short()))
	cmd.Dir, cmd.Env = x.dir, append(os.Environ(), "TOOTH="+off, "TMPDIR="+t.TempDir())
	out, err := cmd.CombinedOutput()
	// A run that was killed, or ran out of time, says nothing about the check.
	exit, exited := errors.AsType[*exec.ExitError](err)
	if err != nil && (!exited || !exit.Exited() || strings.Contains(string(out), "test timed out")) {
		t.Fatalf("%s did not finish: %v", x.name, err)
	}
	return string(out), err == nil
}

// survey runs each test of a folder with every check on. It adds to each check
// the tests in which it fires, the quickest first. No other test can miss it.
func survey(t *testing.T, folder, overlay string, firing map[int][]test) {
	dir, binary := filepath.Join(testenv.Root(t), folder), filepath.Join(t.TempDir(), "suite")
	build := exec.CommandContext(t.Context(), testenv.Program(t, "go"), "test", "-c", "-vet=off", "-overlay", overlay, "-o", binary)
	list := exec.CommandContext(t.Context(), binary, "-test.list="+*pattern)
	build.Dir, list.Dir = dir, dir
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	fired := regexp.MustCompile(`(?m)^tooth (\d+)$`)
	for name := range strings.FieldsSeq(string(must(list.Output()))) {
		x, start := test{name: name, dir: dir, binary: binary}, time.Now()
		out, passed := x.run(t, "")
		if x.took = time.Since(start); !passed {
			t.Fatalf("%s fails with every check on:\n%s", name, out)
		}
		for _, match := range fired.FindAllStringSubmatch(out, -1) {
			n := must(strconv.Atoi(match[1]))
			firing[n] = append(firing[n], x)
		}
	}
	for _, tests := range firing {
		slices.SortFunc(tests, func(a, b test) int { return cmp.Compare(a.took, b.took) })
	}
}
