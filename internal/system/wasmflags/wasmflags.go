// Package wasmflags says how the page's programs, and their tests, are compiled.
package wasmflags

// Compiler returns flags for "go build". Without inlining, the page is a tenth smaller
// when it is compressed, so only what a verdict spends most time in keeps it.
func Compiler() []string {
	flags := []string{"-trimpath", "-pgo=off", "-gcflags=all=-l"}
	for _, hot := range []string{"runtime", "internal/...", "math/bits", "encoding/binary", "crypto/internal/...", "github.com/oasisprotocol/..."} {
		flags = append(flags, "-gcflags="+hot+"=")
	}
	return flags
}
