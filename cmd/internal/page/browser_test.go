package page

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/cmd/internal/qr"
	"github.com/spoqchain/spoq/internal/testrig/browsertest"
)

func TestInChromium(t *testing.T) {
	b := browsertest.Open(t)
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
		b.Do(chromedp.EmulateViewport(width, 640), chromedp.Navigate(home))
		b.Keep("start-" + name)
		for i, headline := range []string{genuine, "Recalled", "Do not trust this label", "Could not be checked", genuine, "Recalled", "Recalled"} {
			b.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(home+"#"+sample(i)))
			b.Await(headline)
			b.Expect(`location.hash == ""`)
			b.Expect(`document.documentElement.scrollWidth <= innerWidth`)
			b.Expect(`(document.querySelector(".notice h2") ?? document.querySelector(".verdict")).getBoundingClientRect().bottom < innerHeight`)
			b.Expect(`getComputedStyle(document.querySelector(".verdict")).display == "grid"`)
			b.Expect(`performance.getEntriesByType("resource").every(r => r.name.startsWith(location.href))`)
			b.Keep(fmt.Sprintf("%d-%s-%s", i, samples[i].Verdict, name))
			if i == 4 || i == 6 {
				b.Expect(fmt.Sprintf(`!document.querySelector("#result :is(img, i, script)") && document.body.innerText.includes(%q)`, markup))
			}
		}
		b.Expect(fmt.Sprintf(`document.querySelector(".subject + *").innerText.includes(%q)`, markup))
	}

	// Were markup ever to get through, the policy would not let it run.
	b.Expect(`{ let refused = false; try { document.body.innerHTML = "" } catch { refused = true }; refused }`)

	// A second scan while the page is open changes only the fragment.
	b.Expect(fmt.Sprintf(`!!(location.hash = %q)`, sample(1)))
	b.Await("Recalled")

	// A printed code holds the label in capitals.
	b.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(home+"#"+strings.ToUpper(sample(0))))
	b.Await(genuine)

	// A browser escapes the spaces in a link that is pasted into its address bar.
	b.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(home+"#"+sample(0)[:60]+" "+sample(0)[60:]))
	b.Await(genuine)

	b.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(home+"#SPOQ-CLAIM:AAAA"))
	b.Await("This page takes no products")
	b.Expect(`!performance.getEntriesByType("resource").some(r => r.initiatorType == "xmlhttprequest")`)

	submit := chromedp.Click(chromedp.CSS("form button"))
	b.Do(chromedp.SendKeys(chromedp.ID("label"), sample(0)[:90]), submit)
	b.Await("The label is mistyped")
	b.Keep("mistyped")
	down.Store(true)
	b.Do(chromedp.SendKeys(chromedp.ID("label"), "\n "+sample(0)[90:]), submit)
	b.Await("No answer")
	down.Store(false)
	b.Do(chromedp.Click(chromedp.CSS(".retry")))
	b.Await(genuine)

	file := filepath.Join(t.TempDir(), "photo.png")
	if err := os.WriteFile(file, []byte(photo(t, home+"#"+sample(1))), 0o600); err != nil {
		t.Fatal(err)
	}
	b.Do(chromedp.SetUploadFiles(chromedp.CSS("input[type=file]"), []string{file}))
	b.Await("Recalled")

	for head := range heads.Range {
		if strings.Contains(fmt.Sprint(head), "spoq") {
			t.Errorf("a label is outside a request's body: %s", head)
		}
	}
}

func TestEachLabelIsAPage(t *testing.T) {
	b := browsertest.Open(t)
	card := qr.Card{Text: sample(0), Title: strings.Repeat("Green tea ", 9), Lines: []string{"Highland Tea", "Serial 007"}, Note: "Scan with spoq to check its origin."}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var size qr.Size
		if size.Set(r.URL.RawQuery) == nil {
			_ = qr.Sheet(w, "Labels", size, []qr.Card{card, card, card})
		}
	}))
	defer server.Close()
	for _, size := range []string{"62x29", "29x42", "22x22"} {
		if got, err := qr.Read(b.Picture(server.URL+"?"+size, "article", 203.0/96)); got != card.Text {
			t.Errorf("%s: got %q, %v", size, got, err)
		}
		b.Expect(`[...document.querySelectorAll("small")].every(s => s.getBoundingClientRect().bottom < s.closest("article").getBoundingClientRect().bottom)`)
		if pdf := browsertest.Run(b, chromedp.PrintToPDF(chromedp.PDFPreferCSSPageSize())); !strings.Contains(string(pdf), "/Count 3\n") {
			t.Errorf("%s: three labels do not print as three pages", size)
		}
	}
}

func TestPrintedSheetReadsBack(t *testing.T) {
	b := browsertest.Open(t)
	var cards []qr.Card
	for i := range 2 * qr.PerPage {
		cards = append(cards, qr.Card{Text: "https://check.example/#" + sample(i), Title: "Green tea, first flush", Lines: []string{"Highland Tea", "Serial 007"}, Note: "Scan with a phone to check its origin."})
	}
	cards[1].Title, cards[1].Lines = strings.Repeat("Green tea ", 20), []string{strings.Repeat("Highland ", 9), "Serial " + strings.Repeat("7", 100), "GTIN 04012345000016"}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = qr.Sheet(w, "Labels", qr.Size{}, cards) }))
	defer server.Close()
	b.Do(chromedp.EmulateViewport(800, 1100), chromedp.Navigate(server.URL))
	b.Keep("sheet")
	// Long words give way to the label's text, which is of use only if it is whole.
	b.Expect(`[...document.querySelectorAll("code")].every(c => c.getBoundingClientRect().bottom < c.closest("article").getBoundingClientRect().bottom)`)
	for _, paper := range []chromedp.PaperSize{chromedp.PaperA4, chromedp.PaperLetter} {
		if pdf := browsertest.Run(b, chromedp.PrintToPDF(chromedp.PDFPaper(paper))); !strings.Contains(string(pdf), "/Count 2\n") {
			t.Errorf("two pages of cards do not print as two pages of %v", paper)
		}
	}
	if got, err := qr.Read(b.Picture(server.URL, "article", 2)); got != cards[0].Text {
		t.Errorf("got %q, %v", got, err)
	}
}
