package wallets

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
)

func TestMain(m *testing.M) { spoqbinary.Main(m) }

// A market is a folder with an embedded network, in which benchmarks run commands.
type market struct {
	*testing.B
	dir, store string
}

// eachMarket runs a benchmark with a store in a folder, and with one that a process
// serves on loopback.
func eachMarket(b *testing.B, run func(market)) {
	b.Run("folder", func(b *testing.B) { run(newMarket(b)) })
	b.Run("http", func(b *testing.B) { run(newMarket(b).served()) })
}

func newMarket(b *testing.B) market {
	m := market{B: b, dir: b.TempDir(), store: "net"}
	m.run("admin init --ledger net")
	m.run("admin network create")
	return m
}

func (m market) served() market {
	server := m.process("admin store serve --dir served --public --member-slots 1000000 --listen 127.0.0.1:0")
	out, err := server.StdoutPipe()
	m.check(err)
	m.check(server.Start())
	m.Cleanup(func() {
		_ = server.Process.Kill() // it may have ended by itself
		_ = server.Wait()         // which reports the kill
	})
	var started struct{ URL string }
	m.check(json.NewDecoder(out).Decode(&started))
	m.store = started.URL
	return m
}

// in returns the market for a benchmark below its own.
func (m market) in(b *testing.B) market { return market{b, m.dir, m.store} }

func (m market) check(err error) {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
}

// process returns a line, whose first word is a wallet, as a process.
func (m market) process(line string) *exec.Cmd {
	command := exec.Command(spoqbinary.Path(m), strings.Fields("--json --home "+line)...)
	command.Dir = m.dir
	return command
}

// A timing is how long a process took, and how much of that it computed.
type timing struct{ wall, processor time.Duration }

// measure runs a process, and reads its output into result.
func (m market) measure(command *exec.Cmd, result any) timing {
	m.Helper()
	var stdout, stderr bytes.Buffer
	command.Stdout, command.Stderr = &stdout, &stderr
	start := time.Now()
	if err := command.Run(); err != nil {
		m.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	wall := time.Since(start)
	m.check(json.Unmarshal(stdout.Bytes(), result))
	return timing{wall, command.ProcessState.UserTime() + command.ProcessState.SystemTime()}
}

type answer struct {
	Code, Phrase string
	Products     int
	Received     []struct{ Products int }
	timing
}

func (m market) run(format string, args ...any) (a answer) {
	m.Helper()
	a.timing = m.measure(m.process(fmt.Sprintf(format, args...)), &a)
	return a
}

// join makes the wallet of a member with both roles.
func (m market) join(name string, withPhrase bool) (phrase string) {
	m.run("%s init --ledger net --store %s", name, m.store)
	if withPhrase {
		phrase = m.run("%s wallet phrase", name).Phrase
	}
	m.run("%s member request --name %[1]s --role producer,intermediary -o %[1]s.request", name)
	m.run("admin member admit %s.request", name)
	return phrase
}

// write makes a file of a first line and n more.
func (m market) write(name, first string, n int, line func(i int) string) {
	text := bytes.NewBufferString(first)
	for i := range n {
		fmt.Fprintln(text, line(i))
	}
	m.check(os.WriteFile(filepath.Join(m.dir, name), text.Bytes(), 0o600))
}

// list writes NAME.csv, with the serials NAME-0 and so on, in cases of 24.
func (m market) list(name string, products int) {
	m.write(name+".csv", "name,serial,gtin,batch\n", products, func(i int) string {
		return fmt.Sprintf("Green tea,%s-%d,04012345000016,case-%d", name, i, i/24)
	})
}

// publishing returns the line that publishes a new list.
func (m market) publishing(wallet, name string, products int) string {
	m.list(name, products)
	return fmt.Sprintf("%s publish %s.csv --name %[2]s --out %[2]s", wallet, name)
}

func median(all []timing) timing {
	middle := func(of func(timing) time.Duration) time.Duration {
		var sorted []time.Duration
		for _, t := range all {
			sorted = append(sorted, of(t))
		}
		slices.Sort(sorted)
		return sorted[len(sorted)/2]
	}
	return timing{middle(func(t timing) time.Duration { return t.wall }), middle(func(t timing) time.Duration { return t.processor })}
}

// report gives the medians of some timings, in place of the loop's own time.
func (m market) report(what string, all []timing) timing {
	t := median(all)
	m.ReportMetric(0, "ns/op")
	m.ReportMetric(t.wall.Seconds()*1000, what+"-ms")
	m.ReportMetric(t.processor.Seconds()*1000, what+"-cpu-ms")
	return t
}
