package nodes

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")
	// A prompt names the hosts that each type the line.
	prompt = regexp.MustCompile(`(?m)^([a-z,]+)\$ `)
	// All that may travel: a card, a founding, a change, a request, a public key, labels.
	publicFile   = regexp.MustCompile(`\A(-----BEGIN SPOQ (NODE CARD|FOUNDING|VALIDATOR CHANGE|CHANGE|MEMBER REQUEST)|[0-9a-f]{64}\n\z|serial,gtin,name,label\n)`)
	healthHeight = regexp.MustCompile(`at height (\d+)`)
	networkID    = regexp.MustCompile(`\b[0-9a-f]{64}\b`)
)

// TestOperatingGuide types the commands of docs/operating.md on their hosts.
// Each must succeed, and print the lines shown. The test stands in for scp, and
// for the people who pass on the network's ID.
func TestOperatingGuide(t *testing.T) {
	skipIfShort(t)
	guide, err := os.ReadFile("../../docs/operating.md")
	if err != nil {
		t.Fatal(err)
	}
	l := newLab(t, "acme", "birch", "cedar", "delta", "elm", "fir")
	for name := range l.hosts {
		l.run(name, "NAME="+name)
	}
	l.run("fir", `spoq init --ledger net && spoq network create && spoq member request --name Fir --role producer -o request &&
		spoq member admit request && spoq publish --product Tea --out old-labels`)
	typed := 0
	for _, block := range consoleBlock.FindAllStringSubmatch(string(guide), -1) {
		steps := prompt.Split(strings.ReplaceAll(block[1], "\\\n", ""), -1)[1:]
		for i, hosts := range prompt.FindAllStringSubmatch(block[1], -1) {
			lines := strings.Split(strings.TrimSpace(steps[i]), "\n")
			for name := range strings.SplitSeq(hosts[1], ",") {
				l.follow(name, lines[0], lines[1:])
			}
			typed++
		}
	}
	if shown := len(prompt.FindAll(guide, -1)); typed != shown || typed == 0 {
		t.Errorf("typed %d of %d commands", typed, shown)
	}
}

func (l *lab) follow(name, line string, shown []string) {
	if strings.HasPrefix(line, "scp ") {
		words := strings.Fields(strings.ReplaceAll(line, "$NAME", name))
		file, err := os.ReadFile(filepath.Join(l.hosts[name].dir, words[1]))
		if l.check(err); !publicFile.Match(file) {
			l.Fatalf("%s$ %s\nthat is no public file: it starts with %.30q", name, line, file)
		}
		to, as, _ := strings.Cut(words[2], ".example:")
		if as == "" {
			as = filepath.Base(words[1])
		}
		l.write(filepath.Join(to, as), file)
		return
	}
	out := l.run(name, line)
	l.Logf("%s$ %s\n%s", name, line, out)
	if strings.HasPrefix(line, "spoq network found") {
		for other := range l.hosts {
			l.run(other, "NETWORK="+networkID.FindString(out))
		}
	}
	// People type slowly enough for nodes to meet, and for a block to reach them all.
	deadline := time.Now().Add(4 * time.Minute)
	for _, want := range shown {
		for !regexp.MustCompile("(?m)^" + strings.ReplaceAll(regexp.QuoteMeta(want), "…", ".*") + "$").MatchString(out) {
			if line != "spoq validator list" || time.Now().After(deadline) {
				l.Fatalf("%s$ %s\n%sthe guide shows %q", name, line, out, want)
			}
			time.Sleep(100 * time.Millisecond)
			out = l.run(name, line)
		}
	}
	if strings.HasPrefix(line, "spoq approve") || strings.HasPrefix(line, "spoq publish") || strings.HasSuffix(line, "/healthz") {
		l.level(deadline)
	}
}

// level waits until the first network's nodes are all as far as any was.
func (l *lab) level(deadline time.Time) {
	highest := 0
	for _, name := range slices.Repeat([]string{"acme", "birch", "cedar", "delta", "elm"}, 2) {
		for {
			out := l.run(name, `url=$(grep -os "http.*:8760" node/settings.json) && curl -s $url/healthz || true`)
			found := healthHeight.FindStringSubmatch(out)
			if found == nil {
				break // the host runs no node
			}
			if height, _ := strconv.Atoi(found[1]); height >= highest {
				highest = height
				break
			}
			if time.Now().After(deadline) {
				l.Fatalf("%s does not reach the height %d: %s", name, highest, out)
			}
			time.Sleep(20 * time.Millisecond)
		}
	}
}
