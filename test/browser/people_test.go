package browser

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"os"
	"slices"
	"strings"

	"github.com/chromedp/cdproto/accessibility"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/spoqchain/spoq/internal/testrig/browsertest"
)

// film returns a video of a picture, in a form that Chromium takes for a camera's.
func film(picture image.Image) string {
	const width, height = 640, 480
	frame := bytes.Repeat([]byte{128}, width*height*3/2)
	for y := range height {
		for x := range height {
			side := picture.Bounds().Dx()
			frame[y*width+x+(width-height)/2] = 40 + color.GrayModel.Convert(picture.At(x*side/height, y*side/height)).(color.Gray).Y/3*2
		}
	}
	return fmt.Sprintf("YUV4MPEG2 W%d H%d F10:1 Ip A1:1 C420jpeg\nFRAME\n%s", width, height, frame)
}

func camera(w *world) {
	w.publish("filmed", "name,serial\nChai,C1\n", "--png")
	video := w.write("camera.y4m", film(must(png.Decode(bytes.NewReader(must(os.ReadFile(w.path("filmed/qr/00001-C1.png"))))))))
	v := w.visitor(chromedp.Flag("use-fake-device-for-media-stream", true), chromedp.Flag("use-fake-ui-for-media-stream", true),
		chromedp.Flag("use-file-for-fake-video-capture", video))
	v.open(w.page)
	v.tap("Scan with the camera")
	v.Keep("camera")
	v.Await(genuine)
	v.Expect(`!document.querySelector("dialog").open && document.querySelector("video").srcObject.getTracks().every(t => t.readyState == "ended")`)

	blind := w.visitor()
	blind.open(w.page)
	blind.tap("Scan with the camera")
	blind.awaits("The camera could not be opened")
}

// named wants every control and picture to have a name for a screen reader.
func (v visitor) named() {
	v.Helper()
	controls := 0
	for _, node := range browsertest.Call(v.Browser, accessibility.GetFullAXTree, accessibility.GetFullAXTreeParams{}).Nodes {
		if node.Ignored || !slices.Contains([]string{"button", "textbox", "combobox", "checkbox", "link", "image", "heading"}, strings.Trim(string(node.Role.Value), `"`)) {
			continue
		}
		if controls++; node.Name == nil || len(node.Name.Value) <= len(`""`) {
			v.Errorf("a %s has no name", node.Role.Value)
		}
	}
	if controls == 0 {
		v.Error("the page has no controls")
	}
}

// reach presses Tab until the control with these words has the focus.
func (v visitor) reach(words string) {
	v.Helper()
	for range 30 {
		v.Do(chromedp.KeyEvent(kb.Tab))
		if v.text(`(e => (e.labels?.[0] ?? e).textContent.trim())(document.activeElement)`) == words {
			return
		}
	}
	v.Fatalf("the keyboard does not reach %q", words)
}

func keyboardAndReader(w *world) {
	v := w.visitor()
	_, claim := w.sell("typed")
	v.open(w.page)
	v.named()
	v.reach("Or paste the text beside the code")
	v.Do(chromedp.KeyEvent(claim))
	v.reach("Check")
	v.Do(chromedp.KeyEvent(kb.Enter))
	v.idle()
	v.Expect(`document.activeElement.matches("h1") && document.activeElement.textContent == "` + genuine + `"`)
	v.named()
	v.reach("Save the recovery file and take it")
	v.Do(chromedp.KeyEvent(kb.Enter))
	v.idle()
	v.Expect(`document.activeElement.textContent == "This product is yours"`)
	v.reach("Log a repair or other work")
	v.Do(chromedp.KeyEvent(kb.Enter))
	v.reach("What was done")
	v.Do(chromedp.KeyEvent("New lid" + kb.Enter))
	v.idle()
	v.sees(genuine, "“New lid”")
	v.Expect(`!!(document.querySelectorAll("details").forEach(d => d.open = true) ?? 1)`)
	v.named()
}

// contrast is true if all words stand out from their ground by WCAG's 4.5 to 1.
const contrast = `{
	const light = c => c.match(/[\d.]+/g).slice(0, 3).map(n => (n /= 255) <= .04045 ? n / 12.92 : ((n + .055) / 1.055) ** 2.4).reduce((s, n, i) => s + n * [.2126, .7152, .0722][i], .05);
	const ground = e => (c => c == "rgba(0, 0, 0, 0)" ? ground(e.parentElement) : c)(getComputedStyle(e).backgroundColor);
	[...document.querySelectorAll("body *")].filter(e => e.checkVisibility() && [...e.childNodes].some(n => n.nodeValue?.trim())).every(e => {
		const ratio = light(getComputedStyle(e).color) / light(ground(e));
		return Math.max(ratio, 1 / ratio) >= 4.5;
	})
}`

func germanAndDark(w *world) {
	v := w.visitor(chromedp.Flag("accept-lang", "de-AT,en"))
	w.publish("german", "name,serial\nCopy,G1\n") // a name that is also one of the page's words
	w.spoq("maker", "recall", "german", "--reason", "Check")
	_, claim := w.sell("dark")
	for _, scheme := range []string{"light", "dark"} {
		browsertest.Call(v.Browser, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
		v.open(claim)
		v.sees("Der Eintrag ist echt", "Hergestellt von Highland Tea")
		v.Expect(contrast)
		v.Keep("german-claim-" + scheme)
		v.open(w.codes("german/labels.csv")["G1"])
		v.sees("Zurückgerufen", "Copy\nvon Highland Tea", "„Check“")
		v.Expect(contrast)
		v.Expect(fmt.Sprintf(`document.documentElement.lang == "de" && (getComputedStyle(document.body).backgroundColor == "rgb(18, 23, 28)") == %t`, scheme == "dark"))
		v.Keep("german-recalled-" + scheme)
	}
	v.Do(chromedp.SendKeys(chromedp.ID("language"), "English"))
	v.Await("Recalled")
	v.sees("Recalled", "Copy\nby Highland Tea", "Scan with the camera")
	v.open(w.page)
	v.sees("Where is it from?")
}
