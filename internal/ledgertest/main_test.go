package ledgertest

import (
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spoqchain/spoq/internal/cli"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"spoq": func() { os.Exit(cli.Main(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }})
}
