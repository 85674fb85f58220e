package builder

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/site"
	"github.com/spoqchain/spoq/internal/system/wasmflags"
)

const module = "github.com/spoqchain/spoq"

// Compile builds the page's programs from the clone that holds a folder. It uses the Go
// release that go.mod names, and none of this machine's settings that change a program.
func Compile(ctx context.Context, folder string) (site.Files, error) {
	env := append(os.Environ(), "GOOS=js", "GOARCH=wasm", "GOWORK=off", "GOFLAGS=-mod=readonly", "CGO_ENABLED=0", "GOFIPS140=off")
	run := func(args ...string) (string, error) {
		command := exec.CommandContext(ctx, "go", args...)
		var complaint strings.Builder
		command.Dir, command.Env, command.Stderr = folder, env, &complaint
		out, err := command.Output()
		if err != nil {
			return "", fmt.Errorf("go %s: %w: %s", args[0], err, strings.TrimSpace(complaint.String()))
		}
		return strings.TrimSpace(string(out)), nil
	}
	release, err := run("list", "-m", "-f", "{{.GoVersion}}", module)
	if err != nil {
		return nil, fmt.Errorf("run this in a clone of spoq: %w", err)
	}
	env = append(env, "GOTOOLCHAIN=go"+release)
	// An empty variable does not override what "go env -w" has set.
	if set, err := run("env", "GOEXPERIMENT", "GOWASM"); err != nil {
		return nil, err
	} else if set != "" {
		return nil, fmt.Errorf("GOEXPERIMENT or GOWASM is set, to %q, so nobody else could build the same page: unset it", set)
	}
	root, err := run("env", "GOROOT")
	if err != nil {
		return nil, err
	}
	work, err := os.MkdirTemp("", "spoq-page-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(work)
	const programs = module + "/cmd/internal/phone/"
	build := append([]string{"build", "-buildvcs=false", "-ldflags=-s -w -buildid=", "-o", work}, wasmflags.Compiler()...)
	if _, err := run(append(build, programs+"wasm", programs+"codes")...); err != nil {
		return nil, err
	}
	files := site.Files{}
	for name, path := range map[string]string{
		"spoq.wasm": filepath.Join(work, "wasm"), "codes.wasm": filepath.Join(work, "codes"), "wasm_exec.js": filepath.Join(root, "lib", "wasm", "wasm_exec.js"),
	} {
		if files[name], err = os.ReadFile(path); err != nil {
			return nil, err
		}
	}
	return files, nil
}
