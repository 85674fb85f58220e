// Command spoq checks where a product came from and whether it is real, and
// does the work of producers, intermediaries, stores and consortium nodes.
// Run "spoq help", or "spoq demo" to see a whole life cycle.
package main

import (
	"os"

	"github.com/spoqchain/spoq/cmd/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
