package processor

import (
	"log/slog"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/tp"
)

// logbook is a log that a test can read while it is written.
type logbook struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logbook) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logbook) has(text string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Contains(l.text.String(), text)
}

// stuck returns a Server whose rules report that they have begun, and then wait for release.
func stuck(t *testing.T, v *sawtoothtest.Validator) (s *Server, log *logbook, entered, release chan bool) {
	log, entered, release = new(logbook), make(chan bool), make(chan bool)
	s = newServer(t, Config{Validator: v.Endpoint(), Logger: slog.New(slog.NewTextHandler(log, nil))})
	s.timing.remind = 0
	apply := s.apply
	s.apply = func(p *tp.Payload, state tp.State) ([]entries.Record, error) {
		entered <- true
		<-release
		return apply(p, state)
	}
	return s, log, entered, release
}

// The stand-in fails these tests if an answer follows the unregistering.
func TestBusyServerAnswersPingsAndFinishesBeforeItUnregisters(t *testing.T) {
	v := sawtoothtest.New(t)
	s, log, entered, release := stuck(t, v)
	stop := start(t, s)
	var all sync.WaitGroup
	for range 3 {
		all.Go(func() { expectValid(t, v) })
		<-entered
	}
	all.Go(stop)
	sawtoothtest.Await(t, "the server to see the stop", func() bool { return log.has("stop the validator") || v.Counts().Unregistrations > 0 })
	answers := v.Ping()
	close(release)
	if answers != 1 {
		t.Fatal("the server has unregistered, or does not answer a ping")
	}
	all.Wait()
	if n := v.Counts().Unregistrations; n != 1 || log.has("restart it, or") {
		t.Errorf("it unregistered %d times, and logged %s", n, &log.text)
	}
}

func TestRequestThatCrossesTheUnregisteringIsAnsweredAfterRegisteringAgain(t *testing.T) {
	for _, version10 := range []bool{false, true} {
		v, s := setUp(t)
		s.timing.linger = defaultTiming.linger
		var late sync.WaitGroup
		v.Set(sawtoothtest.Options{Version10: version10, BeforeUnregistering: sync.OnceFunc(func() {
			late.Go(func() { expectValid(t, v) })
			sawtoothtest.Await(t, "the request", func() bool { return v.Counts().Requests > 0 })
		})})
		stop := start(t, s)
		sawtoothtest.Await(t, "registration", s.registered.Load)
		stop()
		if got, want := v.Counts(), (sawtoothtest.Counts{Registrations: 2, Unregistrations: 2, Requests: 1}); got != want {
			t.Fatalf("the validator saw %+v, want %+v", got, want)
		}
		late.Wait()
	}
}

func TestStoppingTheValidatorEndsTheWaitAndLostWorkIsLogged(t *testing.T) {
	v := sawtoothtest.New(t)
	s, log, entered, release := stuck(t, v)
	stop := start(t, s)
	valid, _ := genesis()
	var all sync.WaitGroup
	all.Go(func() { v.Try(valid) })
	<-entered
	all.Go(stop)
	v.Kill()
	defer all.Wait()
	defer close(release)
	sawtoothtest.Await(t, "the advice", func() bool { return log.has("if the validator still runs, restart it") })
}
