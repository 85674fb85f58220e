package main

import (
	"bufio"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

var largest = flag.Int("products", 1_000_000, "the size of BenchmarkScale's longest list")

// BenchmarkScale times the whole publish command, from a CSV file to labels.csv,
// and then verifies labels from all over that list in this process.
func BenchmarkScale(b *testing.B) {
	for _, products := range []int{*largest / 100, *largest / 10, *largest} {
		b.Run(fmt.Sprint(products), func(b *testing.B) {
			s := &scale{dir: b.TempDir(), products: products}
			s.writeList(b)
			b.Run("publish", s.publish)
			b.Run("verify", s.verify)
		})
	}
}

type scale struct {
	dir      string
	products int
}

func (s *scale) path(name string) string { return filepath.Join(s.dir, "run", name) }

func (s *scale) writeList(b *testing.B) {
	file, err := os.Create(filepath.Join(s.dir, "list.csv"))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	out := bufio.NewWriter(file)
	fmt.Fprintln(out, "name,serial,gtin,size,origin")
	for i := range s.products {
		fmt.Fprintf(out, "Green tea in a tin,T%07d,04012345000016,250 g,Upper garden\n", i)
	}
	if err := out.Flush(); err != nil {
		b.Fatal(err)
	}
}

func (s *scale) run(b *testing.B, line string) *os.ProcessState {
	command := exec.Command("spoq", strings.Fields("--home run/maker "+line)...)
	command.Dir = s.dir
	if out, err := command.CombinedOutput(); err != nil {
		b.Fatalf("%s: %v\n%s", line, err, out)
	}
	return command.ProcessState
}

func (s *scale) publish(b *testing.B) {
	var peak int64
	for b.Loop() {
		b.StopTimer()
		if err := os.RemoveAll(s.path("")); err != nil {
			b.Fatal(err)
		}
		for _, line := range []string{"init --ledger run", "network create", "member request --name Maker --role producer -o run/request", "member admit run/request"} {
			s.run(b, line)
		}
		b.StartTimer()
		peak = max(peak, s.run(b, "publish list.csv --name lot --out run").SysUsage().(*syscall.Rusage).Maxrss)
	}
	b.ReportMetric(float64(s.products*b.N)/b.Elapsed().Seconds(), "products/s")
	b.ReportMetric(float64(peak)/1024, "peak-MiB")
}

func (s *scale) verify(b *testing.B) {
	const samples = 2000
	file, err := os.Open(s.path("labels.csv"))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	var labels []entries.Label
	for row, lines := 0, bufio.NewScanner(file); lines.Scan(); row++ {
		if row%(s.products/samples) == 1 {
			label, err := entries.ParseLabel(strings.Split(lines.Text(), ",")[3])
			if labels = append(labels, label); err != nil {
				b.Fatal(err)
			}
		}
	}
	w, err := wallet.Create(b.Context(), b.TempDir(), wallet.Settings{Ledger: []string{s.path("")}}, wallet.Options{})
	if err != nil {
		b.Fatal(err)
	}
	defer w.Close()
	for i := 0; b.Loop(); i++ {
		if report := w.Verify(b.Context(), labels[i%samples], origin.Options{}); report.Verdict != origin.Verified {
			b.Fatal(report.Reason)
		}
	}
}
