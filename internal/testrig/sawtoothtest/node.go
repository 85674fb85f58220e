// Package sawtoothtest gives tests a Sawtooth node. [New] starts a stand-in
// that speaks ZeroMQ and REST on loopback and has a real validator's traps.
// [NewNode] gives a real node instead if the environment names one.
//
// The stand-in shares no code with package sawtooth, so that one mistake cannot
// be made on both sides.
package sawtoothtest

import (
	"os"
	"os/exec"
	"testing"
	"time"
)

// Node is a validator with its REST API, on a chain without spoq transactions.
type Node interface {
	// URL is the REST API.
	URL() string
	// Endpoint is where processors connect, as tcp://HOST:PORT.
	Endpoint() string
	// Kill ends the validator without warning. Its REST API stays up.
	Kill()
	// Start brings the validator back with the chain that it had.
	Start()
}

// NewNode returns the real node that the environment names, or else a stand-in.
// docs/sawtooth.md describes the variables. There is only one real node, so
// tests that use it must not run in parallel, and packages need `go test -p 1`.
func NewNode(t testing.TB) Node {
	t.Helper()
	if !IsReal() {
		return New(t)
	}
	n := &realNode{t, os.Getenv(envURL), os.Getenv(envEndpoint), os.Getenv(envControl)}
	if n.url == "" || n.endpoint == "" || n.control == "" {
		t.Fatalf("set all of %s, %s and %s, or none", envURL, envEndpoint, envControl)
	}
	t.Cleanup(func() { n.run("stop") })
	n.run("reset")
	return n
}

const (
	envURL      = "SPOQ_TEST_SAWTOOTH_URL"
	envEndpoint = "SPOQ_TEST_SAWTOOTH_ENDPOINT"
	envControl  = "SPOQ_TEST_SAWTOOTH_CONTROL"
)

// IsReal reports whether the environment names a real node.
func IsReal() bool { return os.Getenv(envURL)+os.Getenv(envEndpoint)+os.Getenv(envControl) != "" }

type realNode struct {
	t                      testing.TB
	url, endpoint, control string
}

func (n *realNode) URL() string      { return n.url }
func (n *realNode) Endpoint() string { return n.endpoint }
func (n *realNode) Kill()            { n.run("kill") }
func (n *realNode) Start()           { n.run("start") }

func (n *realNode) run(verb string) {
	if out, err := exec.Command(n.control, verb).CombinedOutput(); err != nil {
		n.t.Fatalf("%s %s: %v\n%s", n.control, verb, err, out)
	}
}

// Await waits until a condition holds, and fails the test if it never does.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
