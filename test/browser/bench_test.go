package browser

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/internal/testrig/browsertest"
)

// stopwatch notes when the verdict, and then the whole page, is first in the document.
const stopwatch = `var times = {};
new MutationObserver(() => {
	if (document.querySelector(".verified")) times.verdict ??= performance.now();
	if (times.verdict && document.getElementById("result").ariaBusy == "false") times.whole ??= performance.now();
	times.origin = performance.timeOrigin;
}).observe(document, { childList: true, subtree: true, attributes: true })`

// inARow returns the most requests that each began after the one before had ended.
func inARow(requests []exchange, until time.Time) (n int) {
	slices.SortFunc(requests, func(a, b exchange) int { return a.end.Compare(b.end) })
	var last time.Time
	for _, e := range requests {
		if e.path != "/sw.js" && e.start.After(last) && e.end.Before(until) { // the browser looks for a new build on its own
			n, last = n+1, e.end
		}
	}
	return n
}

// BenchmarkVerdict opens a label's link with the page cached, 100 ms of latency and a
// processor that is four times slower. Times run from the start of the navigation.
func BenchmarkVerdict(b *testing.B) {
	w := newWorld(b)
	list := func(n int, batch string) string {
		var rows strings.Builder
		for i := range n {
			fmt.Fprintf(&rows, "Green tea,S%d,%s\n", i, batch)
		}
		return "name,serial,batch\n" + rows.String()
	}
	sold, _ := w.sell("sold")
	cases := []struct{ name, link string }{
		{"of 50", w.publish("a", list(50, ""))["S7"]},
		{"of 4096", w.publish("b", list(4096, ""))["S7"]},
		{"of 10000", w.publish("c", list(10000, ""))["S7"]},
		{"in a case", w.publish("d", list(50, "case"))["S7"]},
		{"shipped and sold", sold},
	}
	for _, c := range cases {
		b.Run(c.name, func(b *testing.B) {
			w := w.in(b)
			v := w.visitor()
			v.open(c.link)
			v.awaitCache()
			for _, tap := range append(w.nodes[:4:4], w.store, w.mirror, w.host) {
				tap.set(func(out http.ResponseWriter, r *http.Request, honest http.Handler) {
					time.Sleep(100 * time.Millisecond)
					honest.ServeHTTP(out, r)
				})
			}
			v.prepare(stopwatch)
			browsertest.Call(v.Browser, network.Disable, cdp.Empty{}) // or the debugger copies each file that the page loads
			figures := map[string][]float64{}
			for b.Loop() {
				v.Do(chromedp.Navigate("about:blank"))
				time.Sleep(time.Second)
				browsertest.Call(v.Browser, emulation.SetCPUThrottlingRate, emulation.SetCPUThrottlingRateParams{Rate: 4})
				start := time.Now()
				v.Do(chromedp.Navigate(c.link))
				time.Sleep(3 * time.Second) // asking would slow the page
				v.idle()
				times := browsertest.Run(v.Browser, chromedp.Evaluate[map[string]float64](`times`))
				for _, name := range []string{"verdict", "whole"} {
					until := time.UnixMicro(int64(1000 * (times["origin"] + times[name])))
					figures["ms/"+name] = append(figures["ms/"+name], times[name])
					figures["trips/"+name] = append(figures["trips/"+name], float64(inARow(w.log.since(start), until)))
				}
			}
			for unit, all := range figures {
				slices.Sort(all)
				b.ReportMetric(all[len(all)/2], unit)
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
