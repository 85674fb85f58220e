package processor

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
)

// workload counts one connection's process requests, and can hold new ones back.
type workload struct {
	begun, answered atomic.Uint64
	hold            sync.RWMutex
}

// admit counts a request at once, and returns the function that answers it.
func (w *workload) admit(answer func() error) func() {
	w.begun.Add(1)
	return func() {
		w.hold.RLock()
		w.hold.RUnlock() //nolint:staticcheck // only waits for the hold to end
		if answer() == nil {
			w.answered.Add(1)
		}
	}
}

// leave returns once the Server has unregistered and owes no answer, or the
// connection has ended. Validator 1.2 discards the answer of a processor that is
// not registered, and waits for that verdict for ever. So leave waits for a pause
// in the work, however long that takes.
func (s *Server) leave(c *conn, work *workload) {
	for reminded := time.Now(); c.alive.Err() == nil; {
		answered := work.answered.Load()
		// The validator records answers and unregisters in different threads.
		if pause(c.alive, s.timing.linger); c.alive.Err() == nil && s.tryToLeave(c, work, answered) {
			return
		}
		if time.Since(reminded) > s.timing.remind {
			reminded = time.Now()
			s.log.Warn("waiting for a pause in the validator's work; stop the validator to end this safely, or restart it if you kill this process")
		}
	}
}

// tryToLeave unregisters if no request has begun but those that were answered.
// If one crosses that message, it is held back until the Server is registered
// again: the validator knows a processor by its connection.
func (s *Server) tryToLeave(c *conn, work *workload, answered uint64) (left bool) {
	work.hold.Lock()
	defer work.hold.Unlock()
	if work.begun.Load() != answered {
		return false
	}
	err := c.command(wire.TypeUnregister, nil)
	pause(c.alive, s.timing.linger)
	switch {
	case work.begun.Load() != answered:
		if err := s.register(c); err != nil {
			c.close(err)
		}
		pause(c.alive, s.timing.linger) // the validator replies first, and then registers
		return false
	case err != nil:
		s.log.Warn("could not unregister", "cause", err.Error())
	default:
		s.log.Info("unregistered")
	}
	return true
}
