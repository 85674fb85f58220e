package processor

import (
	"fmt"
	"net/http"
	"runtime"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

type metrics struct {
	registry                                   *prometheus.Registry
	registrations, accepted, undecided, panics prometheus.Counter
	refused                                    *prometheus.CounterVec
	seconds                                    prometheus.Histogram
}

func newMetrics(s *Server) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "spoq_tp_registered", Help: "1 while registered with the validator."}, func() float64 {
		if s.registered.Load() {
			return 1
		}
		return 0
	})
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "spoq_tp_busy_workers", Help: "Requests being run now."},
		func() float64 { return float64(len(s.workers)) })
	return &metrics{
		registry:      registry,
		registrations: counter("spoq_tp_registrations_total", "Times the processor has registered."),
		accepted:      counter("spoq_tp_accepted_total", "Requests answered OK. A validator sends a transaction more than once."),
		undecided:     counter("spoq_tp_undecided_total", "Requests handed back because the validator failed a read or write."),
		panics:        counter("spoq_tp_panics_total", "Requests refused because the rules panicked."),
		refused:       with.NewCounterVec(prometheus.CounterOpts{Name: "spoq_tp_refused_total", Help: "Requests refused, by code."}, []string{"code"}),
		seconds:       with.NewHistogram(prometheus.HistogramOpts{Name: "spoq_tp_request_seconds", Help: "Time to run a request, state access included."}),
	}
}

// Handler serves /metrics in Prometheus's format, and /healthz, which answers
// 200 while the Server is registered and 503 otherwise. Neither asks for a password.
func (s *Server) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if !s.registered.Load() {
			http.Error(w, "not registered", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "registered")
	})
	return mux
}

// callers lists the functions on the stack. Unlike a stack trace it holds no
// arguments, which could come from a payload.
func callers() []string {
	pcs := make([]uintptr, 16)
	frames := runtime.CallersFrames(pcs[:runtime.Callers(3, pcs)])
	var list []string
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		list = append(list, fmt.Sprintf("%s:%d", frame.Function, frame.Line))
	}
	return list
}
