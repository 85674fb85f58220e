package browser

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/system/wasmflags"
	"github.com/spoqchain/spoq/internal/testrig/browsertest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

const markup = `<img src=x onerror="alert(1)"><i>`

func (w *world) altered(link string, edit func(*entries.Label)) string {
	label := must(entries.ParseLabel(link))
	edit(&label)
	return w.page + "#" + label.URI()
}

func verdicts(w *world) {
	start, v := time.Now(), w.visitor()
	links := w.publish("spring", "name,serial,batch,Harvest,Garden\nGreen tea,T-1041,case-7,April 2026,Glen Lyon\nBlack tea,T2,case-7,,\nWhite tea,T3,case-8,,\n"+
		`"`+strings.ReplaceAll(markup, `"`, `""`)+`",T4,case-7,,`+"\n")
	w.spoq("maker", "log", "spring", "--name", "Passed the tasting", "--visible", "label")
	w.ship("spring")
	w.spoq("maker", "recall", "spring", "--serials", w.write("recalled.txt", "T2\n"), "--reason", "Glass was found in some tins. "+markup, "--contact", "0800 123")
	w.spoq("shop", "unpack", "spring", "--batch", "case-8")
	w.spoq("shop", "flag", "case-8", "stolen")

	v.open(w.page)
	v.sees("Where is it from?")
	v.Keep("start")
	for _, c := range []struct {
		name, link, headline string
		words                []string
	}{
		{"verified", links["T-1041"], genuine, []string{"Green tea\nby Highland Tea", "Proved: the network's validators", "“Passed the tasting”", "Changed owner", "!claimed"}},
		{"capitals", w.page + strings.ToUpper(strings.TrimPrefix(links["T-1041"], w.page)), genuine, nil},
		{"markup", links["T4"], genuine, []string{markup}},
		{"recalled", links["T2"], "Recalled", []string{"Glass was found in some tins. " + markup, "0800 123"}},
		{"stolen", links["T3"], "Reported stolen", []string{"Do not buy it"}},
		{"failed", w.altered(links["T-1041"], func(l *entries.Label) { l.Position++ }), forged, []string{"!Green tea"}},
		{"other-network", w.altered(links["T-1041"], func(l *entries.Label) { l.Network[0]++ }), forged, nil},
		{"unknown", w.altered(links["T-1041"], func(l *entries.Label) { l.Key[0]++ }), "No record of this label", nil},
	} {
		v.open(c.link)
		v.sees(c.headline, c.words...)
		v.Expect(`!document.querySelector("#result :is(img, i, script)")`)
		v.Keep(c.name)
	}
	// A second scan while the page is open changes only the fragment.
	v.Expect(fmt.Sprintf(`!!(location.href = %q)`, links["T2"]))
	v.Await("Recalled")

	// A label may name any host, and the page asks none but its own.
	stranger := w.tap(w.store.URL)
	v.open(w.altered(links["T-1041"], func(l *entries.Label) { l.Host = stranger.URL }))
	v.sees(genuine)
	for _, e := range w.log.since(start) {
		if e.tap == stranger {
			w.Error("the page asked the host in a label")
		}
	}
	var keys []entries.Key
	for _, link := range links {
		keys = append(keys, must(entries.ParseLabel(link)).Key)
	}
	w.keptSecret(start, keys...)
}

func flip(body []byte) []byte {
	body[len(body)*3/4] ^= 1
	return body
}

func dishonestServers(w *world) {
	v, links := w.visitor(), w.publish("summer", "name,serial\nOolong,S1\nSencha,S2\n")
	var before []byte // a true answer about the product, from before its recall
	for _, node := range w.nodes {
		node.set(rewriting(func(body []byte) []byte {
			before = bytes.Clone(body)
			return body
		}))
	}
	v.open(links["S2"])
	v.sees(genuine)
	w.mend()
	w.spoq("maker", "recall", "summer", "--serials", w.write("recalled.txt", "S2\n"))
	v.open(links["S2"])
	v.sees("Recalled")

	for name, lie := range map[string]fault{
		"an altered proof": rewriting(flip),
		"an earlier state": rewriting(func([]byte) []byte { return before }),
		"half an answer":   rewriting(func(body []byte) []byte { return body[:len(body)/2] }),
		"no answer":        down,
		"a redirect": func(out http.ResponseWriter, r *http.Request, _ http.Handler) {
			out.Header().Set("Access-Control-Allow-Origin", "*")
			http.Redirect(out, r, w.nodes[3].URL+r.URL.Path+"?redirected", http.StatusTemporaryRedirect)
		},
	} {
		w.Log("nodes give ", name)
		for _, node := range w.nodes[:3] {
			node.set(lie)
		}
		v.open(links["S2"])
		v.sees("Recalled")
		w.nodes[3].set(lie)
		v.open(links["S2"])
		v.sees(unchecked, "The network's ledger could not be read", "!Sencha")
		v.Keep("no-ledger")
		w.mend()
	}
	v.do("Try again")
	v.sees("Recalled")

	// A store can hide a record, and nothing else: it neither hides a recall nor frames a product.
	var other []byte
	w.store.set(rewriting(func(body []byte) []byte {
		if other == nil {
			other = bytes.Clone(body)
		}
		return body
	}))
	v.open(links["S1"])
	v.sees(genuine)
	for _, lie := range []fault{rewriting(flip), rewriting(func([]byte) []byte { return other }), down} {
		w.mend()
		w.store.set(lie)
		v.open(links["S2"])
		v.sees("Recalled", "The record itself is genuine")
		w.mirror.set(lie)
		v.open(links["S2"])
		v.sees("Recalled", "neither confirmed nor shown to be false")
		v.open(links["S1"])
		v.sees(unchecked)
	}
	v.Keep("no-store")
}

func inputs(w *world) {
	v, links := w.visitor(), w.publish("autumn", "name,serial\nAssam,A1\n", "--png")
	v.open(w.page)
	label := strings.TrimPrefix(links["A1"], w.page+"#")
	v.paste(label[:90])
	v.sees("Where is it from?", "The code is mistyped")
	v.Keep("mistyped")
	v.Do(chromedp.SendKeys(chromedp.ID("text"), "\n "+label[90:]))
	v.do("Check")
	v.sees(genuine, "Assam", "!mistyped")
	v.paste("https://example.org/")
	v.sees("Where is it from?", "No label could be read")

	v.choose(w.path("autumn/qr/00001-A1.png"))
	v.Await(genuine)
	v.idle()
	v.choose(w.path("page/icon.svg"))
	v.awaits("The file could not be read")
	v.sees("Where is it from?", "!Assam")
	v.paste(label)
	v.choose(w.write("other.bin", "\x00\x01"))
	v.awaits("The file could not be read")
	v.sees("Where is it from?")
	v.choose(w.write("label.txt", "\ufeff"+links["A1"]+"\r\n"))
	v.Await(genuine)

	// A page in a frame could be overlaid. Its host may not say so, so it looks itself.
	w.host.set(func(out http.ResponseWriter, r *http.Request, honest http.Handler) {
		if r.URL.Path == "/framing" {
			fmt.Fprint(out, `<!doctype html><iframe src="/"></iframe>`)
			return
		}
		honest.ServeHTTP(out, r)
		out.Header().Del("Content-Security-Policy")
	})
	framed := w.visitor()
	framed.Do(chromedp.Navigate(w.page + "framing"))
	framed.Until(`!!frames[0].document.body?.innerText.includes("does not run inside another") && frames[0].document.getElementById("check").hidden`)
}

func offline(w *world) {
	v, links := w.visitor(), w.publish("winter", "name,serial\nPu-erh,W1\n")
	w.spoq("buyer", "verify", links["W1"], "--save-proof", "tea.proof")
	v.open(w.page)
	v.awaitCache()
	for _, tap := range append(w.nodes[:4:4], w.store, w.mirror, w.host) {
		tap.set(down)
	}
	start := time.Now()
	v.open(w.page)
	v.choose(w.path("tea.proof"))
	v.Await(genuine)
	v.sees(genuine, "Pu-erh", "shows no later recall")
	v.Keep("proof-file")

	v.prepare(`{ const now = Date.now, Real = Date; Date = class extends Real { getTime() { return super.getTime() + 864e5 } } }`)
	v.open(w.page)
	v.choose(w.path("tea.proof"))
	v.Await(unchecked)
	v.Keep("proof-file-old")
	v.do("Show what held at its time")
	v.sees(genuine, "You chose to see this old file")
	for _, e := range w.log.since(start) {
		if e.path != "/sw.js" {
			w.Errorf("the page asked for %s", e.path)
		}
	}
}

// A browser that has cached the page of another network gets this one's verdict.
func newBuild(w *world) {
	buildPage(w, testenv.Root(w), "--network", strings.Repeat("ab", 32), "--node", w.nodes[0].URL, "--store", w.store.URL, "--out", w.path("earlier"))
	w.host.set(func(out http.ResponseWriter, r *http.Request, _ http.Handler) {
		out.Header().Set("Cross-Origin-Opener-Policy", "same-origin") // as the next host does
		http.FileServer(http.Dir(w.path("earlier"))).ServeHTTP(out, r)
	})
	v := w.visitor()
	v.open(w.page)
	v.awaitCache()
	w.mend()
	v.Do(chromedp.Navigate("about:blank"), chromedp.Navigate(w.publish("later", "name,serial\nMate,L1\n")["L1"]))
	v.Await(genuine)
}

func firstLoad(w *world) {
	sizes := make(chan int, 100)
	w.host.set(func(out http.ResponseWriter, r *http.Request, honest http.Handler) {
		honest.ServeHTTP(out, r)
		sizes <- out.(*httptest.ResponseRecorder).Body.Len()
	})
	start, v := time.Now(), w.visitor()
	v.open(w.publish("first", "name,serial\nMatcha,F1\nSencha,F2\n")["F1"])
	v.sees(genuine)
	v.awaitCache()
	total := 0
	for len(sizes) > 0 {
		total += <-sizes
	}
	if w.Logf("the first load has %d bytes", total); total > 2_500_000 || total < 1_000_000 {
		w.Errorf("the first load has %d bytes", total)
	}
	// The store's challenge, the product and the root. A node is asked beside the first.
	if asked := slices.DeleteFunc(w.log.since(start), func(e exchange) bool { return e.tap != w.store }); len(asked) != 3 {
		w.Errorf("the verdict took %d requests to the store", len(asked))
	}
}

func withoutScripts(w *world) {
	v, links := w.visitor(), w.publish("plain", "name,serial\nRooibos,P1\n")
	browsertest.Call(v.Browser, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	v.Do(chromedp.Navigate(w.page), chromedp.Click(chromedp.CSS("noscript a")), chromedp.SendKeys(chromedp.ID("label"), links["P1"]), chromedp.Click(chromedp.CSS("form button")),
		chromedp.WaitVisible(chromedp.CSS(".verified")))
	v.sees(genuine, "Rooibos")
}

// The vectors' own tests run as WebAssembly, compiled as the page's programs are.
func TestVectorsInTheBrowser(t *testing.T) {
	if testing.Short() {
		t.Skip("it compiles for the browser")
	}
	b, dir := browsertest.Open(t), t.TempDir()
	build := exec.CommandContext(t.Context(), "go", append([]string{"test", "../vectors", "-c", "-vet=off", "-o", filepath.Join(dir, "test.wasm")}, wasmflags.Compiler()...)...)
	build.Env = append(os.Environ(), "GOOS=js", "GOARCH=wasm", "GOFLAGS=", "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	root := strings.TrimSpace(string(must(exec.CommandContext(t.Context(), "go", "env", "GOROOT").Output())))
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServer(http.Dir(dir)))
	mux.Handle("/wasm_exec.js", http.FileServer(http.Dir(filepath.Join(root, "lib", "wasm"))))
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `<!doctype html><script src="wasm_exec.js"></script><script>
			var printed = "", exit, go = new Go();
			console.log = line => printed += line + "\n";
			go.argv.push("-test.v", "-test.run", "^TestVerdicts");
			go.exit = code => exit = code;
			WebAssembly.instantiateStreaming(fetch("test.wasm"), go.importObject).then(made => go.run(made.instance));
		</script>`)
	})
	server := httptest.NewServer(mux)
	defer server.Close()
	b.Do(chromedp.Navigate(server.URL))
	b.Until(`exit !== undefined`)
	printed := browsertest.Run(b, chromedp.Evaluate[string](`printed`))
	if !strings.Contains(printed, "--- PASS: TestVerdicts ") || !strings.Contains(printed, "--- PASS: TestVerdictsOfVersion2 ") || !strings.HasSuffix(printed, "\nPASS\n") {
		t.Error(printed)
	}
}
