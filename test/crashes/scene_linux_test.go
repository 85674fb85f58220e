package crashes

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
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

// process returns a line as a process of its own. What follows " < " is its input.
func (s scene) process(line string) *exec.Cmd {
	line, input, fed := strings.Cut(line, " < ")
	command := exec.Command(spoqbinary.Path(s), s.args(line)...)
	if fed {
		file, err := os.Open(filepath.Join(s.dir, input))
		s.check(err)
		s.Cleanup(func() { file.Close() })
		command.Stdin = file
	}
	return command
}

// output has the fields of the commands' results that the tests look at.
type output struct {
	Asset, Code, Phrase, Parcel, Verdict, Error string
	Products, Transactions                      int
	Actions                                     json.RawMessage
	Network                                     entries.NetworkID
	Received, Refused                           []struct{ Asset string }

	printed string // all of it
}

// try runs a line to its end. Of several values, it returns the last.
func (s scene) try(line string) (out output, status int) {
	s.Helper()
	var stdout, stderr bytes.Buffer
	command := s.process(line)
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); command.ProcessState == nil {
		s.Fatal(err)
	}
	out.printed = stdout.String()
	if out.printed == "" && !strings.Contains(line, " watch ") {
		s.Fatalf("%s prints nothing\n%s", line, &stderr)
	}
	for values := json.NewDecoder(&stdout); values.More(); {
		if err := values.Decode(&out); err != nil {
			s.Fatalf("%s: %v\n%s%s", line, err, out.printed, &stderr)
		}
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

// rows returns those of a CSV file below its header.
func (s scene) rows(name string, want int) [][]string {
	s.Helper()
	file, err := os.ReadFile(filepath.Join(s.dir, name))
	s.check(err)
	rows, err := csv.NewReader(bytes.NewReader(file)).ReadAll()
	if s.check(err); len(rows) != 1+want {
		s.Fatalf("%s has %d rows, want a header and %d", name, len(rows), want)
	}
	return rows[1:]
}

// verify checks every label in a folder.
func (s scene) verify(folder string, labels int) {
	s.Helper()
	for _, row := range s.rows(folder+"/labels.csv", labels) {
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
