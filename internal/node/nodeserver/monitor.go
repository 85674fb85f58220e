package nodeserver

import (
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/spoqchain/spoq/internal/core/chain"
)

// A condition is how a node is doing.
type condition struct {
	Status
	height uint64 // 0 if it has no state
	age    time.Duration
	fault  string // empty if it is healthy
}

func (s *Server) condition() condition {
	c := condition{Status: s.config.Backend.Status()}
	state, err := s.config.Backend.Newest()
	if err == nil {
		c.height, c.age = state.Seal.Height, s.config.Now().Sub(state.Seal.Time.UTC())
	}
	switch {
	case c.CatchingUp:
		c.fault = "catching up"
	case err != nil:
		c.fault = "no signed state"
	case c.age > s.config.MaxAge:
		c.fault = fmt.Sprintf("stale for %v", c.age.Round(time.Second))
	case c.age < -chain.DefaultMaxAge:
		c.fault = "its clock is behind the validators'"
	}
	return c
}

// health is not rate limited, so that a balancer's own requests cannot fail it.
func (s *Server) health(w http.ResponseWriter) {
	c := s.condition()
	if c.fault != "" {
		http.Error(w, fmt.Sprintf("%s, at height %d", c.fault, c.height), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintf(w, "healthy, at height %d\n", c.height)
}

func (s *Server) showMetrics(w http.ResponseWriter, r *http.Request) {
	ticket, err := s.accounts.admit(r, reading, s.config.Now())
	if err != nil {
		s.fail(w, r, err)
		return
	}
	defer ticket.release()
	s.metrics.handler.ServeHTTP(w, r)
}

type metrics struct {
	handler  http.Handler
	requests *prometheus.CounterVec
	seconds  *prometheus.HistogramVec
}

func newMetrics(s *Server) *metrics {
	registry := s.config.Registry
	// Either fails only if the caller has registered it already.
	_ = registry.Register(collectors.NewGoCollector())
	_ = registry.Register(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	gauge := func(name, help string, value func(condition) float64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return value(s.condition()) })
	}
	one := map[bool]float64{true: 1}
	gauge("spoq_node_healthy", "1 while /healthz answers 200.", func(c condition) float64 { return one[c.fault == ""] })
	gauge("spoq_node_catching_up", "1 while fetching old blocks from peers.", func(c condition) float64 { return one[c.CatchingUp] })
	gauge("spoq_node_height", "Height of the newest signed header.", func(c condition) float64 { return float64(c.height) })
	gauge("spoq_node_state_age_seconds", "Age of the newest signed header.", func(c condition) float64 { return c.age.Seconds() })
	gauge("spoq_node_peers", "Nodes that this one is connected to.", func(c condition) float64 { return float64(c.Peers) })
	return &metrics{
		handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}),
		requests: with.NewCounterVec(prometheus.CounterOpts{Name: "spoq_node_requests_total", Help: "Requests, by path and status."},
			[]string{"path", "status"}),
		seconds: with.NewHistogramVec(prometheus.HistogramOpts{Name: "spoq_node_request_seconds", Help: "Time to answer a request, waits included."},
			[]string{"path"}),
	}
}

func (m *metrics) observe(path string, status int, took time.Duration) {
	m.requests.WithLabelValues(path, strconv.Itoa(status)).Inc()
	m.seconds.WithLabelValues(path).Observe(took.Seconds())
}
