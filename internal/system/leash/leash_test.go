package leash

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
)

const role = "LEASH_TEST_ROLE"

func self(as string) *exec.Cmd {
	command := exec.Command(os.Args[0])
	command.Env = append(os.Environ(), role+"="+as)
	return command
}

func TestMain(m *testing.M) {
	switch os.Getenv(role) {
	case "parent":
		child := self("child")
		child.Stdout = os.Stdout
		if p, err := Start(child); err == nil {
			<-p.Done()
		}
	case "child":
		ctx := Context(context.Background(), os.Stdin)
		fmt.Print(">")
		<-ctx.Done()
		fmt.Print("stopped")
	default:
		m.Run()
	}
}

func TestChildStopsWhenItsParentIsKilled(t *testing.T) {
	parent := self("parent")
	out, err := parent.StdoutPipe()
	if err == nil {
		err = parent.Start()
	}
	if err == nil {
		_, err = out.Read(make([]byte, 1))
	}
	if err == nil {
		err = parent.Process.Kill()
	}
	if err != nil {
		t.Fatal(err)
	}
	if rest, _ := io.ReadAll(out); string(rest) != "stopped" || parent.Wait() == nil {
		t.Errorf("the child's last words were %q", rest)
	}
}

func TestStopIsClean(t *testing.T) {
	var out strings.Builder
	child := self("child")
	child.Stdout = &out
	p, err := Start(child)
	if err != nil {
		t.Fatal(err)
	}
	if err := p.Stop(); err != nil || out.String() != ">stopped" {
		t.Errorf("the child printed %q and ended with %v", &out, err)
	}
}

func TestOtherProcessesKeepTheirInput(t *testing.T) {
	if ctx := t.Context(); Context(ctx, nil) != ctx {
		t.Error("a process without a leash watches its input")
	}
}
