// Command experiment runs the efficiency experiment of the SPOQchain paper
// through the ledger's rules, and prints the paper's figures beside ours.
//
//	go run ./test/experiment [-ring N]
//
// Each of our figures is read from a ledger that accepted every signed payload
// of the life cycle. The output is Markdown, and the same on every machine.
package main

import (
	"flag"
	"fmt"
	"os"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
)

func main() {
	ring := flag.Int("ring", 16, "members in each role's ring")
	flag.Parse()
	if most := anyring.MaxKeys(entries.Triptych); flag.NArg() > 0 || *ring < 1 || *ring > most {
		fmt.Fprintf(os.Stderr, "experiment: the only argument is -ring N, with N from 1 to %d\n", most)
		os.Exit(2)
	}
	if err := report(os.Stdout, *ring, []int{1, 16, 128, 1024}); err != nil {
		fmt.Fprintln(os.Stderr, "experiment:", err)
		os.Exit(1)
	}
}
