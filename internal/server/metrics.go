package server

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"runtime"
	runtimemetrics "runtime/metrics"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/icp/icp/ism/api"
)

// The outcomes of a call that are not refusals.
const (
	codeOK        api.Code = "ok"
	codeAbandoned api.Code = "abandoned" // its caller left
)

// durationBounds are the upper bounds of the histogram's buckets, in seconds.
var durationBounds = [...]float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 30}

// metrics have no label that a caller chooses, so they hold no personal data
// and cannot grow.
type metrics struct {
	started time.Time
	watches atomic.Int64
	limited [limitKinds]atomic.Int64
}

// An operation is a route with its metrics.
type operation struct {
	*api.Declaration

	mu      sync.Mutex
	codes   map[api.Code]int
	buckets [len(durationBounds) + 1]int
	seconds float64
}

func (op *operation) count(code api.Code, took time.Duration) {
	bucket, _ := slices.BinarySearch(durationBounds[:], took.Seconds())
	op.mu.Lock()
	defer op.mu.Unlock()
	if op.codes == nil {
		op.codes = map[api.Code]int{}
	}
	op.codes[code]++
	op.buckets[bucket]++
	op.seconds += took.Seconds()
}

// An exposition is a page in Prometheus's text format. It is written here
// because the client library would slow the start of every icp command.
type exposition struct{ bytes.Buffer }

func (e *exposition) family(name, kind, help string) {
	fmt.Fprintf(e, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", name, help, kind)
}

func (e *exposition) gauge(name, help string, value int64) {
	e.family(name, "gauge", help)
	fmt.Fprintln(e, name, value)
}

func (s *Server) serveMetrics(w http.ResponseWriter, _ *http.Request) {
	var page, calls, durations exposition
	for _, name := range slices.Sorted(maps.Keys(s.operations)) {
		s.operations[name].expose(&calls, &durations)
	}
	page.family("icp_calls_total", "counter", "Calls, by operation and by the code of their outcome.")
	page.Write(calls.Bytes())
	page.family("icp_call_duration_seconds", "histogram", "Time from a call's header to its reply.")
	page.Write(durations.Bytes())
	page.family("icp_limited_total", "counter", "Connections and calls turned away, by limit.")
	for which := range limitKinds {
		fmt.Fprintf(&page, "icp_limited_total{limit=%q} %d\n", which, s.metrics.limited[which].Load())
	}
	var ready int64
	if s.checkReady() == nil {
		ready = 1
	}
	page.gauge("icp_ready", "Whether the store can be read and written.", ready)
	page.gauge("icp_connections", "Open connections.", int64(s.peers.open()))
	page.gauge("icp_watches", "Panels and running programs that are waiting for a change.", s.metrics.watches.Load())
	if c := s.options.Certificate; c != nil {
		page.gauge("icp_certificate_expiry_timestamp_seconds", "When the certificate in use expires.", c.current(s.log).Leaf.NotAfter.Unix())
	}
	page.family("icp_build_info", "gauge", "The version of icp.")
	fmt.Fprintf(&page, "icp_build_info{version=%q} 1\n", cmp.Or(s.options.Version, "unknown"))

	memory := []runtimemetrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	runtimemetrics.Read(memory)
	page.gauge("icp_memory_bytes", "Memory held by the Go runtime.", int64(memory[0].Value.Uint64()-memory[1].Value.Uint64()))
	page.gauge("go_goroutines", "Goroutines that exist.", int64(runtime.NumGoroutine()))
	page.gauge("process_start_time_seconds", "When the server started.", s.metrics.started.Unix())
	s.send(w, http.StatusOK, "text/plain; version=0.0.4; charset=utf-8", page.Bytes())
}

func (op *operation) expose(calls, durations *exposition) {
	op.mu.Lock()
	defer op.mu.Unlock()
	for _, code := range slices.Sorted(maps.Keys(op.codes)) {
		fmt.Fprintf(calls, "icp_calls_total{operation=%q,code=%q} %d\n", op.Name, code, op.codes[code])
	}
	if op.codes == nil || op.Has(api.LongPoll) { // how long a watch lasts says nothing of the server
		return
	}
	total := 0
	for i, n := range op.buckets {
		bound := "+Inf"
		total += n
		if i < len(durationBounds) {
			bound = fmt.Sprint(durationBounds[i])
		}
		fmt.Fprintf(durations, "icp_call_duration_seconds_bucket{operation=%q,le=%q} %d\n", op.Name, bound, total)
	}
	fmt.Fprintf(durations, "icp_call_duration_seconds_sum{operation=%q} %g\n", op.Name, op.seconds)
	fmt.Fprintf(durations, "icp_call_duration_seconds_count{operation=%q} %d\n", op.Name, total)
}
