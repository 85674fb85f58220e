// Package leash starts spoq processes that end with their parent, however that
// ends and on every system. The child's standard input is a pipe that only the
// parent holds open.
package leash

import (
	"context"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"time"
)

const (
	variable = "SPOQ_END_WITH_STDIN"
	// grace is how long a child has to stop by itself.
	grace = 8 * time.Second
)

// Context is the child's side. In a process from [Start] it returns a context
// that ends when the parent lets go, and in any other it returns ctx.
func Context(ctx context.Context, stdin io.Reader) context.Context {
	if os.Getenv(variable) == "" {
		return ctx
	}
	signal.Ignore(os.Interrupt) // Ctrl-C reaches the parent too, which decides
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		_, _ = io.Copy(io.Discard, stdin) // a broken pipe means the same as its end
		cancel()
		time.Sleep(grace)
		os.Exit(1)
	}()
	return ctx
}

// A Process is a child that was started.
type Process struct {
	command *exec.Cmd
	pipe    io.Closer
	done    chan struct{}
	err     error
}

// Start starts a command whose program calls [Context].
func Start(command *exec.Cmd) (*Process, error) {
	command.Env = append(command.Environ(), variable+"=1")
	pipe, err := command.StdinPipe()
	if err != nil {
		return nil, err
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	p := &Process{command: command, pipe: pipe, done: make(chan struct{})}
	go func() {
		p.err = command.Wait()
		close(p.done)
	}()
	return p, nil
}

// PID returns the process's ID.
func (p *Process) PID() int { return p.command.Process.Pid }

// Done is closed once the process has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Wait returns how the process ended.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// Signal sends a signal.
func (p *Process) Signal(s os.Signal) error { return p.command.Process.Signal(s) }

// Kill ends the process without warning, and waits until it is gone.
func (p *Process) Kill() {
	_ = p.command.Process.Kill() // it may have ended by itself
	<-p.done
}

// Stop lets go, kills a process that does not end then, and returns as Wait does.
func (p *Process) Stop() error {
	_ = p.pipe.Close() // the end of the process closes it too
	select {
	case <-p.done:
	case <-time.After(grace):
		p.Kill()
	}
	return p.err
}
