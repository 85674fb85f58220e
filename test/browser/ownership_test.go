package browser

import (
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/chromedp/cdproto/storage"
	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/testrig/browsertest"
)

const (
	take    = "Save the recovery file and take it"
	unsaved = "Look for the recovery file"
	yours   = "This product is yours"
)

// sell has the shop sell a watch out of a new batch, and returns its label and its receipt's link.
func (w *world) sell(batch string) (label, claim string) { return w.sellTagged(batch, "") }

func (w *world) sellTagged(batch, fingerprint string) (label, claim string) {
	label = w.publish(batch, "name,serial,fingerprint\nField watch,"+batch+"-1,"+fingerprint+"\nField watch,"+batch+"-2,\n")[batch+"-1"]
	w.ship(batch)
	w.spoq("shop", "sell", batch, "--serials", w.write("sold.txt", batch+"-1\n"), "--out", batch+"-receipt", "--label-url", w.page)
	return label, w.codes(batch + "-receipt/claims.csv")[batch+"-1"]
}

func (v visitor) shownCode() string {
	v.Until(`document.querySelector("#owner img")?.naturalWidth > 0`)
	return v.text(`document.querySelector("#owner img + textarea").value`)
}

func (v visitor) wipe(w *world) {
	browsertest.Call(v.Browser, storage.ClearDataForOrigin, storage.ClearDataForOriginParams{Origin: w.host.URL, StorageTypes: "all"})
}

// keysOf returns all keys that a recovery file gives for the first 20 events.
func keysOf(path string) []entries.Key {
	code := must(purse.ParseRecovery(string(must(os.ReadFile(path)))))
	keys := []entries.Key{code.Owner, code.Label.Key}
	for index := range uint64(20) {
		keys = append(keys, digest.Derive(code.Owner, "purse-held", digest.Number(index)), digest.Derive(code.Owner, "purse-offered", digest.Number(index)))
	}
	return keys
}

func ownership(w *world) {
	start, first, second, stranger := time.Now(), w.visitor(), w.visitor(), w.visitor()
	label, claim := w.sell("watch")
	stranger.open(label)
	stranger.sees(genuine, "!claimed", "!Make it yours")

	first.open(claim)
	first.sees(genuine, "Field watch")
	first.Keep("claimable")
	for _, e := range w.log.since(start) {
		if e.path == nodeapi.SubmitPath {
			w.Fatal("the ledger heard of the claim before the tap")
		}
	}
	link := first.text(`document.querySelector("#owner textarea").value`)
	first.do(take)
	first.sees(genuine, yours, "Claimed by its buyer", "!already claimed", "!made elsewhere")
	first.Keep("unsaved")
	first.Do(chromedp.Reload())
	first.idle()
	first.sees(genuine, yours, unsaved)
	first.do("I have saved one of them")
	first.sees(genuine, yours, "!"+unsaved)
	first.Keep("held")
	if file := string(must(os.ReadFile(first.saved()))); !strings.HasSuffix(file, link+"\n") {
		w.Error("the file does not hold the link that was shown")
	}
	stranger.open(label)
	stranger.sees(genuine, "A buyer has already claimed this product", "!"+yours)
	stranger.Keep("claimed")
	stranger.open(claim)
	stranger.sees(genuine, "This claim code no longer works", "!"+take)
	stranger.Keep("spent")

	first.tap("Log a repair or other work")
	first.fill("#log input", "New strap")
	first.fill("#log textarea", "Leather, "+markup)
	first.Keep("log")
	first.do("Log it")
	first.sees(genuine, "“New strap”", markup)

	first.tap("Report it stolen")
	first.do("Report the theft")
	first.sees("Reported stolen", yours, "!Pass it on")
	first.Keep("held-stolen")
	stranger.open(label)
	stranger.sees("Reported stolen", "“New strap”")
	first.open(w.page) // the product is on the first screen
	first.Keep("kept")
	first.do("Field watch, watch-1")
	first.do("Withdraw the theft report")
	first.sees(genuine, "Theft report withdrawn")

	ask := func(v visitor) string {
		v.open(label)
		v.tap("Buying it second-hand? Ask for proof of ownership")
		return v.text(`document.querySelector(".challenge").textContent`)
	}
	digits := ask(second)
	second.Keep("challenge")
	first.tap("Prove to a buyer that it is yours")
	first.fill("#prove input", digits)
	first.do("Answer")
	proof := first.shownCode()
	first.Keep("proof")
	second.paste(proof)
	second.sees(genuine, "The seller has proved to be its present owner")
	second.Keep("proved")
	ask(stranger)
	stranger.paste(proof)
	stranger.sees("The seller's proof is wrong")
	stranger.Keep("not-proved")

	offer := func() string {
		first.tap("Pass it on")
		first.do("Make a claim code")
		return first.shownCode()
	}
	withdrawn := offer()
	first.do("Take it back")
	second.open(withdrawn)
	second.sees(genuine, "This claim code no longer works")
	passed := offer()
	first.Keep("offered")
	second.open(passed)
	second.do(take)
	second.sees(genuine, yours)
	first.do("See if it was taken")
	first.sees(genuine, "no longer yours here", "!"+yours)
	first.Keep("gone")
	if out, err := w.try("buyer", "receive", first.saved()); err == nil {
		w.Errorf("the former owner's file still moves the product: %s", out)
	}

	second.wipe(w)
	second.open(label)
	second.sees(genuine, "already claimed", "!"+yours)
	second.choose(second.saved())
	second.awaits(yours)
	second.open(label)
	second.sees(genuine, yours, "!"+unsaved, "made elsewhere", "already claimed")
	second.Keep("recovered")
	second.tap("Log a repair or other work")
	second.fill("#log input", "New battery")
	second.do("Log it")
	second.sees(genuine, "“New strap”", "“New battery”")

	w.spoq("buyer", "receive", second.saved())
	w.spoq("buyer", "flag", "watch-1", "stolen")
	second.open(label)
	second.sees("Reported stolen", "no longer yours here")
	second.tap("Buying it second-hand? Ask for proof of ownership")
	second.paste(regexp.MustCompile(`spoq-owner:\w+`).FindString(w.spoq("buyer", "prove", "watch-1", "--challenge", second.text(`document.querySelector(".challenge").textContent`))))
	second.sees("Reported stolen", "The seller has proved")
	second.do("Product check")
	second.sees("Where is it from?", "!Field watch")

	w.keptSecret(start, append(append(keysOf(first.saved()), keysOf(second.saved())...), must(purse.ParseClaim(claim)).Owner)...)
}

// A phone can lose its answer, its tab and its storage at the moment of the claim.
func lostAnswers(w *world) {
	v := w.visitor()
	_, claim := w.sell("lost")
	v.open(claim)
	applied := make(chan bool, 100)
	for _, node := range w.nodes {
		node.set(func(_ http.ResponseWriter, r *http.Request, honest http.Handler) {
			if r.URL.Path == nodeapi.SubmitPath {
				honest.ServeHTTP(httptest.NewRecorder(), r)
				applied <- true
			}
			<-r.Context().Done()
		})
	}
	v.tap(take)
	<-applied
	v.Keep("working")
	v.Do(chromedp.Navigate("about:blank"))
	w.mend()
	v.open(claim)
	v.sees(genuine, yours)
	v.wipe(w)
	v.open(claim)
	v.sees(genuine, "open your recovery file")
	v.choose(v.saved())
	v.awaits(yours)
}

// A browser that stores nothing takes a product only once its owner has the recovery code.
func noStorage(w *world) {
	v := w.visitor()
	_, claim := w.sell("private")
	v.prepare(`Storage.prototype.setItem = () => { throw new Error("refused") }`)
	v.open(claim)
	v.sees(genuine, "stores nothing", "!"+take)
	v.Keep("claimable-no-storage")
	v.do("Take it")
	v.sees(genuine, "!"+yours)
	v.tap("Save the recovery file")
	if err := os.Remove(v.saved()); err != nil { // the reload draws another code
		w.Fatal(err)
	}
	v.Do(chromedp.Reload())
	v.idle()
	v.Do(chromedp.Click(chromedp.CSS(".tick input")))
	v.do("Take it")
	v.sees(genuine, yours)
	w.spoq("buyer", "receive", v.saved())
}
