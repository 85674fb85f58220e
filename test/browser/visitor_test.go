package browser

import (
	"bytes"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/browsertest"
)

const (
	genuine   = "The record is genuine"
	unchecked = "Could not be checked"
	forged    = "Do not trust this label"
)

// A visitor is one phone.
type visitor struct {
	browsertest.Browser
	downloads string
}

func (w *world) visitor(options ...chromedp.ExecAllocatorOption) visitor {
	v := visitor{browsertest.Open(w.TB, options...), w.TempDir()}
	complaints := v.Complaints()
	w.Cleanup(func() {
		if all := complaints(); len(all) > 0 {
			w.Errorf("the browser complains: %q", all)
		}
	})
	v.Do(chromedp.EmulateViewport(360, 740, chromedp.EmulateScale(2)))
	browsertest.Call(v.Browser, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: v.downloads})
	return v
}

// prepare runs a script before each page's own.
func (v visitor) prepare(script string) {
	browsertest.Call(v.Browser, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: script})
}

func (v visitor) text(expression string) string {
	v.Helper()
	return browsertest.Run(v.Browser, chromedp.Evaluate[string](expression))
}

// idle waits for the end of a step.
func (v visitor) idle() {
	v.Helper()
	v.Until(`document.getElementById("result")?.ariaBusy == "false"`)
}

// open follows a link in a fresh page, as a phone's camera does.
func (v visitor) open(link string) {
	v.Helper()
	v.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(link))
	v.idle()
}

// tap presses the button or opens the section with these words.
func (v visitor) tap(words string) {
	v.Helper()
	found := fmt.Sprintf(`[...document.querySelectorAll("button, summary")].find(b => b.textContent == %q && b.checkVisibility())`, words)
	v.Until("!!" + found)
	v.Do(chromedp.Click(chromedp.JSPath(found)))
}

// do is tap for a button that starts a step.
func (v visitor) do(words string) {
	v.Helper()
	v.tap(words)
	v.idle()
}

func (v visitor) fill(selector, text string) {
	v.Helper()
	v.Do(chromedp.SetValue(chromedp.CSS(selector), text))
}

func (v visitor) paste(text string) {
	v.Helper()
	v.fill("#text", text)
	v.do("Check")
}

func (v visitor) choose(path string) {
	v.Helper()
	v.Do(chromedp.SetUploadFiles(chromedp.ID("file"), []string{path}))
}

// sees wants a headline and some words, all within the screen's width.
func (v visitor) sees(headline string, words ...string) {
	v.Helper()
	shown := v.text(`document.querySelector("main").innerText`)
	if got := v.text(`document.querySelector("h1").textContent`); got != headline {
		v.Fatalf("the headline is not %q:\n%s", headline, shown)
	}
	for _, want := range words {
		if missing, forbidden := strings.CutPrefix(want, "!"); strings.Contains(shown, missing) == forbidden {
			v.Errorf("the page does not meet %q:\n%s", want, shown)
		}
	}
	v.Expect(`document.documentElement.scrollWidth <= innerWidth && location.hash == ""`)
}

// awaits waits for some words.
func (v visitor) awaits(words string) {
	v.Helper()
	v.Until(fmt.Sprintf(`document.body.innerText.includes(%q)`, words))
}

// awaitCache waits until the page would start with no network.
func (v visitor) awaitCache() { v.Until(`!!navigator.serviceWorker.controller`) }

// saved returns the path of the one file that the page has had the browser save.
func (v visitor) saved() string {
	v.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if files, _ := filepath.Glob(filepath.Join(v.downloads, "*.txt")); len(files) == 1 && len(must(os.ReadFile(files[0]))) > 0 {
			return files[0]
		}
	}
	v.Fatal("no file was saved")
	return ""
}

// keptSecret wants no request since a time to hold a code's text, or one of the keys in
// any usual spelling.
func (w *world) keptSecret(since time.Time, keys ...entries.Key) {
	w.Helper()
	needles := []string{"spoq:", "spoq-claim", "spoq-keep"}
	for _, key := range keys {
		needles = append(needles, string(key[:16]), hex.EncodeToString(key[:16]))
		for shift := range 5 { // one of them is aligned as in the request
			part := key[shift:][:15]
			needles = append(needles, base32.StdEncoding.EncodeToString(part), base64.StdEncoding.EncodeToString(part), base64.URLEncoding.EncodeToString(part))
		}
	}
	requests := w.log.since(since)
	if len(requests) == 0 {
		w.Error("no request was recorded")
	}
	for _, e := range requests {
		for i, needle := range needles {
			if bytes.Contains(e.whole, []byte(needle)) || bytes.Contains(e.whole, []byte(strings.ToLower(needle))) || bytes.Contains(e.whole, []byte(strings.ToUpper(needle))) {
				w.Errorf("a request for %s holds secret number %d", e.path, i)
			}
		}
	}
}
