package leash

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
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
	out, in := io.Pipe()
	child := self("child")
	child.Stdout = in
	p, err := Start(child)
	if err == nil {
		_, err = out.Read(make([]byte, 1))
	}
	if err != nil {
		t.Fatal(err)
	}
	go func() { _, _ = io.Copy(io.Discard, out) }() // until the pipe is closed below
	if err := errors.Join(p.Stop(), in.Close()); err != nil {
		t.Errorf("the child ended with %v", err)
	}
}

func TestOtherProcessesKeepTheirInput(t *testing.T) {
	if ctx := t.Context(); Context(ctx, nil) != ctx {
		t.Error("a process without a leash watches its input")
	}
}
