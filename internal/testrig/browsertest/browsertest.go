// Package browsertest drives headless Chromium for tests.
package browsertest

import (
	"bytes"
	"context"
	"flag"
	"image"
	"image/draw"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

var screenshots = flag.String("screenshots", "", "write the browser's screenshots to this folder")

// Browser is a tab of headless Chromium that can reach only the loopback address.
type Browser struct {
	testing.TB
	ctx context.Context
}

// Open starts a browser, with a profile of its own, for the length of a test.
func Open(t testing.TB, options ...chromedp.ExecAllocatorOption) Browser {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(slices.Concat(chromedp.DefaultExecAllocatorOptions[:], options),
		chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return Browser{t, ctx}
}

// Do runs steps.
func (b Browser) Do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

// Run returns the result of an action.
func Run[T any](b Browser, action chromedp.Action[T]) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, action)
	if err != nil {
		b.Fatal(err)
	}
	return value
}

// Call sends a command of the DevTools protocol.
func Call[P, R any](b Browser, command cdp.Command[P, R], params P) R {
	b.Helper()
	result, err := chromedp.Call(b.ctx, command, params)
	if err != nil {
		b.Fatal(err)
	}
	return result
}

// Complaints returns a function that lists the exceptions and the breaches of the
// content security policy so far.
func (b Browser) Complaints() func() []string {
	var mu sync.Mutex
	var all []string
	messages := chromedp.Console(b.ctx)
	go func() {
		for m, err := range messages {
			if err == nil && (m.IsException() || m.Source == "security") {
				mu.Lock()
				all = append(all, m.String())
				mu.Unlock()
			}
		}
	}()
	return func() []string {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(all)
	}
}

// Until waits for an expression in JavaScript to be true.
func (b Browser) Until(expression string) {
	b.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		// It fails while the page loads anew.
		if holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](expression)); holds {
			return
		} else if time.Now().After(deadline) {
			b.Fatalf("still false (%v): %s\nThe page says:\n%s", err, expression, Run(b, chromedp.Evaluate[string](`document.body.innerText`)))
		}
	}
}

// Expect wants an expression in JavaScript to be true.
func (b Browser) Expect(expression string) {
	b.Helper()
	if !Run(b, chromedp.Evaluate[bool](expression)) {
		b.Errorf("false: %s", expression)
	}
}

// Await waits until the page has this headline.
func (b Browser) Await(headline string) {
	b.Helper()
	b.Until(`document.querySelector("h1")?.textContent === ` + strconv.Quote(headline))
}

// Keep writes a screenshot if the test runs with -screenshots.
func (b Browser) Keep(name string) {
	if *screenshots != "" {
		if err := os.WriteFile(filepath.Join(*screenshots, name+".png"), Run(b, chromedp.FullScreenshot(100)), 0o600); err != nil {
			b.Fatal(err)
		}
	}
}

// Picture opens a page and returns its first element that matches a selector,
// magnified. The scale is set before the page loads, because a screenshot that
// scales or clips can show the frame from before it did so.
func (b Browser) Picture(url, selector string, scale float64) image.Image {
	b.Helper()
	b.Do(chromedp.Navigate("about:blank"), chromedp.EmulateViewport(800, 220, chromedp.EmulateScale(scale)), chromedp.Navigate(url))
	screen, err := png.Decode(bytes.NewReader(Run(b, chromedp.CaptureScreenshot())))
	if err != nil {
		b.Fatal(err)
	}
	box := Run(b, chromedp.Evaluate[[4]int](`(r => [r.left, r.top, r.width, r.height].map(n => Math.round(n * devicePixelRatio)))`+
		`(document.querySelector(`+strconv.Quote(selector)+`).getBoundingClientRect())`))
	element := image.NewGray(image.Rect(0, 0, box[2], box[3]))
	draw.Draw(element, element.Rect, screen, image.Pt(box[0], box[1]), draw.Src)
	return element
}
