package crashes

import (
	"flag"
	"fmt"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/nodenet"
)

var nodeStride = flag.Int("node-stride", 3, "the distance between the points at which a wallet on a node is killed")

// A node cannot be put back as a folder can, so each round has goods of its own.
// The points include the writes to the node's socket, so a payload may still be
// on its way when its command is run again.
func TestKilledWhileWritingToANode(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	s, nodes := scene{t, t.TempDir()}, nodenet.Prepare(t, nodenet.Options{Validators: 1})
	s.run("maker init --no-ledger")
	network := s.run("maker network found -o @founding " + nodes.Nodes[0].CardFile()).Network
	nodes.Join(network, s.dir+"/founding")
	where := fmt.Sprintf(" --ledger %s --store @store --network %v", nodes.Nodes[0].URL, network)
	for _, line := range []string{
		"maker init --update" + where, "buyer init" + where,
		"maker member request --name Maker --role producer -o @request", "maker member admit @request",
	} {
		s.run(line)
	}

	want, faults, late := s.transactions(), 0, 0
	// interrupt reports whether the command finished by itself.
	interrupt := func(line string, point int) bool {
		want++
		if _, finished := s.kill(line, point); finished {
			return true
		}
		if faults++; s.transactions() == want {
			late++
		}
		s.run(line)
		return false
	}
	for point, finished := 1, false; !finished; point += *nodeStride {
		lot := fmt.Sprint("lot", point)
		finished = interrupt(fmt.Sprintf("maker publish --product Tea --serial %s --out @%[1]s", lot), point)
		finished = interrupt(fmt.Sprintf("maker transfer %s -o @%[1]s.sold --to %s", lot, s.run("buyer address").Code), point) && finished
		s.run("buyer accept @" + lot + ".sold")
		s.verify(lot, 1)
	}
	if got := s.transactions(); got != want {
		t.Errorf("%d payloads took effect, want %d", got, want)
	}
	t.Logf("%d faults, %d of them after the ledger had changed", faults, late)
	if late == 0 || late == faults {
		t.Error("the faults did not fall on both sides of the submission")
	}
}
