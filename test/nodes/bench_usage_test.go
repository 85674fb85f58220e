package nodes

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
)

// procFields returns the words of a node's file in /proc that follow a text.
func procFields(b *testing.B, n *nodenet.Node, file, after string) []string {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", n.PID(), file))
	_, rest, found := strings.Cut(string(text), after)
	if err != nil || !found {
		b.Skip("measuring a node needs Linux's /proc")
	}
	return strings.Fields(rest)
}

// cpuOf returns the CPU time that the nodes have used, their kernel's included.
func cpuOf(b *testing.B, nodes []*nodenet.Node) (used time.Duration) {
	const tick, user, system = 10 * time.Millisecond, 11, 12
	for _, n := range nodes {
		fields := procFields(b, n, "stat", ") ")
		used += tick * time.Duration(fuzztest.Must(strconv.Atoi(fields[user]))+fuzztest.Must(strconv.Atoi(fields[system])))
	}
	return used
}

// peakMiB returns the most memory that any of the nodes has held.
func peakMiB(b *testing.B, nodes []*nodenet.Node) (peak float64) {
	for _, n := range nodes {
		peak = max(peak, float64(fuzztest.Must(strconv.Atoi(procFields(b, n, "status", "VmHWM:")[0])))/1024)
	}
	return peak
}

// bytesIn returns the size of all files below a folder.
func bytesIn(dir string) (size int64) {
	_ = filepath.WalkDir(dir, func(_ string, file fs.DirEntry, err error) error {
		if err == nil && !file.IsDir() {
			if info, err := file.Info(); err == nil { // a node removes files as it runs
				size += info.Size()
			}
		}
		return nil
	})
	return size
}
