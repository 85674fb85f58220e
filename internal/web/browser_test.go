package web

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/internal/picture"
	"github.com/spoqchain/spoq/internal/qr"
	"github.com/spoqchain/spoq/internal/testenv"
)

var screenshots = flag.String("screenshots", "", "write the browser's screenshots to this folder")

// browser is a tab of headless Chromium that can reach only the loopback address.
type browser struct {
	*testing.T
	ctx context.Context
}

func openBrowser(t *testing.T) browser {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func run[T any](b browser, action chromedp.Action[T]) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, action)
	if err != nil {
		b.Fatal(err)
	}
	return value
}

func (b browser) expect(expression string) {
	b.Helper()
	if !run(b, chromedp.Evaluate[bool](expression)) {
		b.Errorf("false: %s", expression)
	}
}

func (b browser) await(headline string) {
	b.Helper()
	var got string
	for deadline := time.Now().Add(time.Minute); got != headline; time.Sleep(20 * time.Millisecond) {
		if got = run(b, chromedp.Evaluate[string](`document.querySelector("h1").textContent`)); time.Now().After(deadline) {
			b.Fatalf("the headline is %q, want %q", got, headline)
		}
	}
}

func (b browser) keep(name string) {
	if *screenshots != "" {
		if err := os.WriteFile(filepath.Join(*screenshots, name+".png"), run(b, chromedp.FullScreenshot(100)), 0o600); err != nil {
			b.Fatal(err)
		}
	}
}

func TestInChromium(t *testing.T) {
	b := openBrowser(t)
	var down atomic.Bool
	var heads sync.Map // all that a log could hold of each request
	mounted := http.StripPrefix("/check", site())
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		heads.Store(fmt.Sprint(r.RequestURI, r.Header), true)
		if down.Load() {
			http.Error(w, "bad gateway", http.StatusBadGateway)
			return
		}
		mounted.ServeHTTP(w, r)
	}))
	defer server.Close()
	home := server.URL + "/check/"
	const genuine = "The record is genuine"

	for name, width := range map[string]int64{"phone": 360, "desktop": 1000} {
		b.do(chromedp.EmulateViewport(width, 640), chromedp.Navigate(home))
		b.keep("start-" + name)
		for i, headline := range []string{genuine, "Recalled", "Do not trust this label", "Could not be checked", genuine} {
			b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(home+"#"+sample(i)))
			b.await(headline)
			b.expect(`location.hash == ""`)
			b.expect(`document.documentElement.scrollWidth <= innerWidth`)
			b.expect(`document.querySelector(".verdict").getBoundingClientRect().bottom < innerHeight`)
			b.expect(`getComputedStyle(document.querySelector(".verdict")).display == "grid"`)
			b.expect(`performance.getEntriesByType("resource").every(r => r.name.startsWith(location.href))`)
			b.keep(fmt.Sprintf("%d-%s-%s", i, samples[i].Verdict, name))
		}
		b.expect(fmt.Sprintf(`!document.querySelector("#result :is(img, i, script)") && document.body.innerText.includes(%q)`, markup))
	}

	// Were markup ever to get through, the policy would not let it run.
	b.expect(`{ let refused = false; try { document.body.innerHTML = "" } catch { refused = true }; refused }`)

	// A second scan while the page is open changes only the fragment.
	b.expect(fmt.Sprintf(`!!(location.hash = %q)`, sample(1)))
	b.await("Recalled")

	submit := chromedp.Click(chromedp.CSS("form button"))
	b.do(chromedp.SendKeys(chromedp.ID("label"), sample(0)[:90]), submit)
	b.await("The label is mistyped")
	b.keep("mistyped")
	down.Store(true)
	b.do(chromedp.SendKeys(chromedp.ID("label"), "\n "+sample(0)[90:]), submit)
	b.await("No answer")
	down.Store(false)
	b.do(chromedp.Click(chromedp.CSS(".retry")))
	b.await(genuine)

	file := filepath.Join(t.TempDir(), "photo.png")
	if err := os.WriteFile(file, []byte(photo(t, home+"#"+sample(1))), 0o600); err != nil {
		t.Fatal(err)
	}
	b.do(chromedp.SetUploadFiles(chromedp.CSS("input[type=file]"), []string{file}))
	b.await("Recalled")

	for head := range heads.Range {
		if strings.Contains(fmt.Sprint(head), "spoq") {
			t.Errorf("a label is outside a request's body: %s", head)
		}
	}
}

func TestPrintedSheetReadsBack(t *testing.T) {
	b := openBrowser(t)
	var cards []qr.Card
	for i := range 2 * qr.PerPage {
		cards = append(cards, qr.Card{Text: "https://check.example/#" + sample(i), Title: "Green tea, first flush", Lines: []string{"Serial 007"}})
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = qr.Sheet(w, "Labels", cards) }))
	defer server.Close()
	b.do(chromedp.EmulateViewport(800, 1100), chromedp.Navigate(server.URL))
	b.keep("sheet")
	for _, paper := range []chromedp.PaperSize{chromedp.PaperA4, chromedp.PaperLetter} {
		if pdf := run(b, chromedp.PrintToPDF(chromedp.PDFPaper(paper))); !strings.Contains(string(pdf), "/Count 2\n") {
			t.Errorf("two pages of cards do not print as two pages of %v", paper)
		}
	}
	card := run(b, chromedp.ScreenshotScale(chromedp.CSS("article"), 2))
	img, err := picture.Decode(strings.NewReader(string(card)))
	if err != nil {
		t.Fatal(err)
	}
	if got, err := qr.Read(img); got != cards[0].Text {
		t.Errorf("got %q, %v", got, err)
	}
}
