package nodenet

import (
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/system/leash"
	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
)

// Node is one `spoq node run`.
type Node struct {
	Name, URL, Dir string
	Card           nodefile.Card

	net     *Net
	peer    string         // where it listens for peers
	process *leash.Process // nil while it is meant to be down
}

// CardFile returns the path of the node's card.
func (n *Node) CardFile() string { return filepath.Join(n.Dir, "card.txt") }

func (n *Node) logFile() string { return n.Dir + ".log" }

// PID returns the ID of the running process.
func (n *Node) PID() int { return n.process.PID() }

// Start brings back a node that was ended. It does not wait for it to answer.
func (n *Node) Start() {
	log, err := os.OpenFile(n.logFile(), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	n.net.check(err)
	defer log.Close()
	command := exec.Command(spoqbinary.Path(n.net.t), "node", "run", "--dir", n.Dir)
	if n.net.options.RunFlags != nil {
		command.Args = append(command.Args, n.net.options.RunFlags(n)...)
	}
	command.Stdout, command.Stderr = log, log
	n.process, err = leash.Start(command)
	n.net.check(err)
}

func (n *Node) died() bool {
	if n.process == nil {
		return false
	}
	select {
	case <-n.process.Done():
		return true
	default:
		return false
	}
}

// Kill ends the node without warning.
func (n *Node) Kill() {
	if n.died() {
		n.net.t.Errorf("%s ended unasked: %v", n.Name, n.process.Wait())
	}
	n.process.Kill()
	n.process = nil
}

// Stop sends SIGTERM, and expects a clean exit.
func (n *Node) Stop() {
	n.net.check(n.process.Signal(syscall.SIGTERM))
	if err := n.process.Wait(); err != nil {
		n.net.t.Errorf("%s: %v", n.Name, err)
	}
	n.process = nil
}
