package devnet

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/spoqchain/spoq/internal/system/leash"
)

// A server is a node or the store, in a process of its own.
type server struct {
	*leash.Process
	name, log string
}

// servers are all that a devnet has started.
type servers struct {
	program string
	folder  folder

	mu  sync.Mutex
	all []server
}

// start runs a spoq command, and returns once that says it is ready. It tries
// for some seconds, since the servers of a killed devnet may still be stopping.
func (s *servers) start(ctx context.Context, name string, args ...string) (server, error) {
	for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(250 * time.Millisecond) {
		started, err := s.try(ctx, name, args)
		if err == nil || ctx.Err() != nil || time.Now().After(deadline) {
			return started, err
		}
	}
}

func (s *servers) try(ctx context.Context, name string, args []string) (server, error) {
	log, err := os.OpenFile(s.folder.path(name+".log"), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return server{}, err
	}
	defer log.Close()
	ready := make(firstWrite, 1)
	command := exec.Command(s.program, args...)
	command.Stdout, command.Stderr = ready, log
	process, err := leash.Start(command)
	if err != nil {
		return server{}, err
	}
	started := server{process, name, log.Name()}
	select {
	case <-process.Done():
		return server{}, fmt.Errorf("%s did not start: %s", name, started.lastWords())
	case <-ready:
	case <-ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all = append(s.all, started)
	return started, context.Cause(ctx)
}

// A firstWrite tells of output. Without --json, a server's only output is the
// news that it is ready.
type firstWrite chan struct{}

func (w firstWrite) Write(p []byte) (int, error) {
	select {
	case w <- struct{}{}:
	default:
	}
	return len(p), nil
}

// lastWords returns the last line of the server's log.
func (s server) lastWords() string {
	const most = 1024
	file, err := os.Open(s.log)
	if err != nil {
		return err.Error()
	}
	defer file.Close()
	_, _ = file.Seek(-most, io.SeekEnd) // fails for a shorter log, which is then read whole
	tail, _ := io.ReadAll(io.LimitReader(file, most))
	tail = bytes.TrimSpace(tail)
	return fmt.Sprintf("%s (see %s)", bytes.TrimPrefix(tail[bytes.LastIndexByte(tail, '\n')+1:], []byte("spoq: ")), s.log)
}

// watch reports each server that ends before ctx does.
func (s *servers) watch(ctx context.Context, warn func(string)) {
	ended := make(chan server, len(s.all))
	for _, one := range s.all {
		go func() {
			<-one.Done()
			ended <- one
		}()
	}
	for {
		select {
		case <-ctx.Done():
			return
		case one := <-ended:
			warn(fmt.Sprintf("%s has stopped, and returns when the devnet is run again; its log is %s", one.name, one.log))
		}
	}
}

func (s *servers) stop() {
	var all sync.WaitGroup
	for _, one := range s.all {
		all.Go(func() { _ = one.Stop() }) // each has its log, and loses nothing however it ends
	}
	all.Wait()
}

// failure returns an error if a server has ended.
func (s *servers) failure() error {
	for _, one := range s.all {
		select {
		case <-one.Done():
			return fmt.Errorf("%s has stopped: %s", one.name, one.lastWords())
		default:
		}
	}
	return nil
}
