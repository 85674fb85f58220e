package crashes

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
)

func TestMain(m *testing.M) { spoqbinary.Main(m) }

// A scene is a folder with a network, wallets and their files.
type scene struct {
	*testing.T
	dir string
}

func (s scene) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// args turns a line such as "maker accept @file" into arguments. The first word
// is a wallet, and @ stands for the scene's folder.
func (s scene) args(line string) []string {
	args := strings.Fields("--json --home @" + line)
	for i := range args {
		args[i] = strings.ReplaceAll(args[i], "@", s.dir+"/")
	}
	return args
}

// process returns a line as a process of its own.
func (s scene) process(line string) *exec.Cmd {
	return exec.Command(spoqbinary.Path(s), s.args(line)...)
}

// output has the fields of the commands' results that the tests look at.
type output struct {
	Asset, Code, Verdict, Error string
	Products, Transactions      int
	Actions                     json.RawMessage
	Network                     entries.NetworkID
}

// try runs a line to its end.
func (s scene) try(line string) (out output, status int) {
	s.Helper()
	var stdout, stderr bytes.Buffer
	command := s.process(line)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); command.ProcessState == nil {
		s.Fatal(err)
	}
	if err := json.Unmarshal(stdout.Bytes(), &out); err != nil {
		s.Fatalf("%s: %v\n%s%s", line, err, &stdout, &stderr)
	}
	return out, command.ProcessState.ExitCode()
}

func (s scene) run(line string) output {
	s.Helper()
	out, status := s.try(line)
	if status != 0 {
		s.Fatalf("%s: status %d: %s%s", line, status, out.Error, out.Verdict)
	}
	return out
}

func (s scene) write(name, content string) {
	s.check(os.WriteFile(filepath.Join(s.dir, name), []byte(content), 0o600))
}

// transactions audits the ledger and counts its payloads.
func (s scene) transactions() int { return s.run("buyer audit").Transactions }

// hand shows that a wallet has all the keys of an asset, by passing it on.
func (s scene) hand(from, asset, to string, products int) {
	s.Helper()
	file := "@" + from + "-" + asset + ".handover"
	s.run(from + " transfer " + asset + " --to " + s.run(to+" address").Code + " -o " + file)
	if got := s.run(to + " accept " + file).Products; got != products {
		s.Fatalf("%s has %d products, want %d", asset, got, products)
	}
}

// verify checks every label in a folder.
func (s scene) verify(folder string, labels int) {
	s.Helper()
	file, err := os.ReadFile(filepath.Join(s.dir, folder, "labels.csv"))
	s.check(err)
	rows, err := csv.NewReader(bytes.NewReader(file)).ReadAll()
	if s.check(err); len(rows) != 1+labels {
		s.Fatalf("%d rows, want a header and %d labels", len(rows), labels)
	}
	for _, row := range rows[1:] {
		s.run("buyer verify --strict " + row[3])
	}
}

// newScene makes a network in which "maker" holds "lot", with three products.
func newScene(t *testing.T, dir string) scene {
	s := scene{t, dir}
	s.check(os.MkdirAll(dir, 0o700))
	s.write("list.csv", "name,serial\nTea,T1\nTea,T2\nTea,T3\n")
	s.write("serials.txt", "T1\nT3\n")
	for _, line := range []string{
		"maker init --ledger @net", "maker network create", "buyer init --ledger @net",
		"maker member request --name Maker --role producer,intermediary -o @request", "maker member admit @request",
		"maker publish @list.csv --name lot --out @lot", "maker log lot --name Packed",
	} {
		s.run(line)
	}
	return s
}

// A job is a command to be interrupted.
type job struct {
	// begin returns the command's line, and may prepare the scene for it.
	begin func(scene) string
	// payloads is how many it adds to the ledger.
	payloads int
	// done checks that all of it took effect, and that no key is lost.
	done func(scene)
}

func transferLine(s scene) string {
	return "maker transfer lot -o @sold --to " + s.run("buyer address").Code
}

var jobs = map[string]job{
	"publish": {func(scene) string { return "maker publish @list.csv --name new --out @new" }, 1, func(s scene) {
		s.verify("new", 3)
		s.hand("maker", "new", "buyer", 3)
		s.run("maker recall new")
	}},
	"split": {func(scene) string { return "maker split lot --serials @serials.txt --name odd" }, 1, func(s scene) {
		s.hand("maker", "odd", "buyer", 2)
		s.hand("maker", "lot", "buyer", 1)
		s.verify("lot", 3)
	}},
	"transfer": {transferLine, 1, func(s scene) {
		s.run("buyer accept @sold")
		s.hand("buyer", "lot", "maker", 3)
	}},
	"accept": {func(s scene) string { s.run(transferLine(s)); return "buyer accept @sold" }, 0, func(s scene) {
		if actions := s.run("buyer show lot").Actions; !bytes.Contains(actions, []byte("Packed")) {
			s.Fatalf("the action's key is lost: %s", actions)
		}
		s.hand("buyer", "lot", "maker", 3)
	}},
}

// sweep starts a job again and again from one state, with a fault at point 1,
// 1+stride and so on, until interrupt says that the job got through. After each
// fault, the same command must finish the job once.
func (j job) sweep(t *testing.T, dir string, stride int, interrupt func(s scene, line string, point int) (finished bool)) {
	s, saved := newScene(t, dir), t.TempDir()
	line := j.begin(s)
	before := s.transactions()
	s.check(os.CopyFS(saved, os.DirFS(s.dir)))
	faults, late := 0, 0
	for point := 1; ; point += stride {
		s.check(os.RemoveAll(s.dir))
		s.check(os.CopyFS(s.dir, os.DirFS(saved)))
		if interrupt(s, line, point) {
			break
		}
		faults++
		passed := t.Run(fmt.Sprint(point), func(t *testing.T) {
			s := scene{t, s.dir}
			late += s.transactions() - before
			if first, second := s.run(line), s.run(line); first.Asset != second.Asset || first.Products != second.Products {
				t.Errorf("a repetition gives %+v after %+v", second, first)
			}
			if got := s.transactions() - before; got != j.payloads {
				t.Errorf("%d payloads took effect, want %d", got, j.payloads)
			}
			j.done(s)
		})
		if !passed {
			return
		}
	}
	t.Logf("%d faults, %d of them after the ledger had changed", faults, late)
	if faults*stride < 8 {
		t.Error("the faults hardly reached the command")
	}
}
