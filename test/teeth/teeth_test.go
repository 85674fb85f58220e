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

var (
	enabled = flag.Bool("teeth", false, "disable each check in turn")
	targets = flag.String("packages", "tp,origin,entries,access", "the `folders` whose checks are disabled")
	folder  = flag.String("suite", "", "the `folder` whose tests must fail (default: the check's own package)")
	pattern = flag.String("tests", "^Test", "a `pattern` for the top-level tests to use")
)

func TestEachCheckIsMissed(t *testing.T) {
	if !*enabled {
		t.Skip("runs only with -teeth")
	}
	for name := range strings.SplitSeq(*targets, ",") {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := build(t, name)
			firing, missed := s.survey(t), 0
			for n, c := range s.checks {
				t.Run(fmt.Sprintf("%s:%d", c.file, c.line), func(t *testing.T) {
					for _, test := range firing[n] {
						if _, passed := s.run(t, test, strconv.Itoa(n)); !passed {
							t.Logf("%s fails without %v", test, c)
							missed++
							return
						}
					}
					t.Errorf("no test fails without %v (it fires in %d)", c, len(firing[n]))
				})
			}
			t.Logf("%s: a test fails without %d of %d checks", name, missed, len(s.checks))
		})
	}
}

// A suite is a package's tests, compiled once with a switch on every check.
type suite struct {
	dir, binary string
	checks      []check
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func build(t *testing.T, name string) *suite {
	work, code := t.TempDir(), filepath.Join(testenv.Root(t), name)
	s := &suite{dir: filepath.Join(testenv.Root(t), cmp.Or(*folder, name)), binary: filepath.Join(work, "suite")}
	var names []string
	sources := map[string]string{}
	for _, path := range must(filepath.Glob(filepath.Join(code, "*.go"))) {
		if base := filepath.Base(path); !strings.HasSuffix(base, "_test.go") {
			names, sources[base] = append(names, base), string(must(os.ReadFile(path)))
		}
	}
	if s.checks = find(t, names, sources); len(s.checks) == 0 {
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
		replace[filepath.Join(code, base)] = write(base, instrument(base, sources[base], s.checks))
	}
	overlay := write("overlay.json", string(must(json.Marshal(struct{ Replace map[string]string }{replace}))))
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "go"), "test", "-c", "-vet=off", "-overlay", overlay, "-o", s.binary)
	cmd.Dir = s.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return s
}

// run runs one test with the check that has this number turned off.
func (s *suite) run(t *testing.T, test, off string) (output string, passed bool) {
	cmd := exec.CommandContext(t.Context(), s.binary, "-test.failfast", "-test.timeout=10m", "-test.run=^"+test+"$")
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), "TOOTH="+off)
	out, err := cmd.CombinedOutput()
	// A run that was killed, or ran out of time, says nothing about the check.
	exit, exited := errors.AsType[*exec.ExitError](err)
	if err != nil && (!exited || !exit.Exited() || strings.Contains(string(out), "test timed out")) {
		t.Fatalf("%s did not finish: %v", test, err)
	}
	return string(out), err == nil
}

// survey runs each test with every check on. It returns for each check the
// tests in which it fires, the quickest first. No other test can miss it.
func (s *suite) survey(t *testing.T) map[int][]string {
	fired := regexp.MustCompile(`(?m)^tooth (\d+)$`)
	firing, took := map[int][]string{}, map[string]time.Duration{}
	list := exec.CommandContext(t.Context(), s.binary, "-test.list="+*pattern)
	list.Dir = s.dir
	for test := range strings.FieldsSeq(string(must(list.Output()))) {
		start := time.Now()
		out, passed := s.run(t, test, "")
		if took[test] = time.Since(start); !passed {
			t.Fatalf("%s fails with every check on:\n%s", test, out)
		}
		for _, match := range fired.FindAllStringSubmatch(out, -1) {
			n := must(strconv.Atoi(match[1]))
			firing[n] = append(firing[n], test)
		}
	}
	for _, tests := range firing {
		slices.SortFunc(tests, func(a, b string) int { return cmp.Compare(took[a], took[b]) })
	}
	return firing
}
