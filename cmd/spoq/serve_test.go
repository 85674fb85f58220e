package main

import (
	"bytes"
	"crypto/x509"
	"encoding/csv"
	"encoding/json"
	"encoding/pem"
	"image"
	"image/color"
	"image/jpeg"
	"io"
	"math"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/spoqchain/spoq/internal/testrig/browsertest"
)

// A desk is a folder in which a test types commands into a shell.
type desk struct {
	*testing.T
	dir string
}

func (d desk) command(line string) *exec.Cmd {
	cmd := exec.Command("sh", "-ec", line)
	cmd.Dir = d.dir
	return cmd
}

func (d desk) run(script string) string {
	d.Helper()
	out, err := d.command(script).CombinedOutput()
	if err != nil {
		d.Fatalf("%s\n%s%v", script, out, err)
	}
	return string(out)
}

func (d desk) write(name string, data []byte) {
	d.Helper()
	if err := os.WriteFile(filepath.Join(d.dir, name), data, 0o600); err != nil {
		d.Fatal(err)
	}
}

func (d desk) labels(folder string) (labels []string) {
	d.Helper()
	rows, err := csv.NewReader(strings.NewReader(d.run("cat " + folder + "/labels.csv"))).ReadAll()
	if err != nil {
		d.Fatal(err)
	}
	for _, row := range rows[1:] {
		labels = append(labels, row[3])
	}
	return labels
}

// serve starts a call of "spoq serve" on a free port, and returns its URL. At
// the end it must stop cleanly, and have printed nothing more.
func (d desk) serve(call string) string {
	d.Helper()
	cmd := d.command("exec " + call + " --listen 127.0.0.1:0 --json")
	var log bytes.Buffer
	cmd.Stderr = &log
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		d.Fatal(err)
	}
	decoder := json.NewDecoder(stdout)
	d.Cleanup(func() {
		_ = cmd.Process.Signal(os.Interrupt)
		rest, _ := io.ReadAll(io.MultiReader(decoder.Buffered(), stdout))
		if err := cmd.Wait(); err != nil || log.Len()+len(bytes.TrimSpace(rest)) > 0 {
			d.Errorf("serve ended with %v, and printed %q and %q", err, rest, &log)
		}
	})
	var started struct{ URL string }
	if err := decoder.Decode(&started); err != nil || started.URL == "" {
		d.Fatal("serve did not start", err)
	}
	return started.URL
}

// ask posts a label as the page's form does.
func (d desk) ask(client *http.Client, page, label string) string {
	d.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	_ = form.WriteField("label", label)
	_ = form.Close()
	response, err := client.Post(page, form.FormDataContentType(), &body)
	if err != nil {
		d.Fatal(err)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil {
		d.Fatal(err)
	}
	return string(answer)
}

// newShop makes a network with a producer and a shop, and a list of products.
func newShop(t *testing.T) desk {
	d := desk{t, t.TempDir()}
	d.write("tea.csv", []byte("name,serial,gtin,Harvest\nFirst flush green tea,007,04012345000016,April\nFirst flush green tea,008,04012345000016,April\n"))
	d.run(`spoq --home maker init --ledger net
		spoq --home maker network create
		spoq --home maker member request --name 'Highland Tea' --role producer -o maker.pem
		spoq --home maker member admit maker.pem
		spoq --home shop init --ledger net
		spoq --home shop member request --name 'Corner Shop' --role intermediary -o shop.pem
		spoq --home maker member admit shop.pem`)
	return d
}

func TestPageUsesNoneOfItsOperatorsKeys(t *testing.T) {
	d := newShop(t)
	d.run("spoq --home maker publish tea.csv --name lot --out out; spoq --home maker log lot --name Priced")
	label := d.labels("out")[0]
	if !strings.Contains(d.run("spoq --home maker verify "+label), "Priced") {
		t.Fatal("the operator cannot read its own action")
	}
	page := d.ask(http.DefaultClient, d.serve("spoq --home maker serve"), label)
	if strings.Contains(page, "Priced") || !strings.Contains(page, "Private entry") {
		t.Errorf("the page shows more or less than the label opens:\n%s", page)
	}
}

func TestPageReadsOnlyListedStores(t *testing.T) {
	var requests atomic.Int32
	unlisted := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		http.NotFound(w, r)
	}))
	defer unlisted.Close()
	d := newShop(t)
	d.run("spoq --home maker publish tea.csv --name lot --out out; spoq --home shop init --update --store empty")
	label := d.labels("out")[0] + "?store=" + url.QueryEscape(unlisted.URL)

	page := d.ask(http.DefaultClient, d.serve("spoq --home shop serve"), label)
	if requests.Load() != 0 || !strings.Contains(page, "Could not be checked") || strings.Contains(page, d.dir) {
		t.Errorf("%d requests to the label's store, and the page:\n%s", requests.Load(), page)
	}
	if _ = d.command("spoq --home shop verify '" + label + "'").Run(); requests.Load() == 0 {
		t.Error("verify does not follow the label either, so this test shows nothing")
	}
}

func TestPageOverTLS(t *testing.T) {
	lender := httptest.NewTLSServer(nil) // of a certificate, and a client that trusts it
	defer lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	d := newShop(t)
	d.write("cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}))
	d.write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	page := d.serve("spoq --home shop serve --tls-cert cert.pem --tls-key key.pem")
	if answer := d.ask(lender.Client(), page, "spoq:a"); !strings.HasPrefix(page, "https://") || !strings.Contains(answer, "The label is mistyped") {
		t.Errorf("%s answers %s", page, answer)
	}
}

// photograph writes a JPEG in which a picture lies small and turned on a table.
func (d desk) photograph(code image.Image, to string) {
	const shrink, turn = 2, 0.6
	photo := image.NewGray(image.Rect(0, 0, 1600, 1200))
	for i := range photo.Pix {
		x, y := shrink*float64(i%1600-1100), shrink*float64(i/1600-200)
		at := image.Pt(int(x*math.Cos(turn)+y*math.Sin(turn)), int(y*math.Cos(turn)-x*math.Sin(turn)))
		if photo.Pix[i] = 150; at.In(code.Bounds()) {
			photo.Pix[i] = 40 + color.GrayModel.Convert(code.At(at.X, at.Y)).(color.Gray).Y/4*3
		}
	}
	var file bytes.Buffer
	if err := jpeg.Encode(&file, photo, nil); err != nil {
		d.Fatal(err)
	}
	d.write(to, file.Bytes())
}

// With -screenshots DIR, verified-desktop.png is the README's picture.
func TestFromSpreadsheetToVerdictInChromium(t *testing.T) {
	b := browsertest.Open(t)
	d := newShop(t)
	page := d.serve("spoq --home shop serve --operator 'Corner Shop'")
	d.run(`spoq --home maker publish tea.csv --name spring-harvest --out out --sheet --png --label-url ` + page + `
		spoq --home maker log spring-harvest --name 'Tested for residues' --data '{"Result":"none found"}' --visible label --sign
		spoq --home maker transfer spring-harvest --to "$(spoq --home shop address)" -o lot.pem
		spoq --home shop accept lot.pem
		spoq --home shop log spring-harvest --name 'Price agreed'
		spoq --home shop unpack spring-harvest --serial 007
		echo 008 > faulty.txt
		spoq --home maker recall spring-harvest --serials faulty.txt
		spoq --home maker init --update --store unlisted --store net
		spoq --home maker publish --product Teapot --out pot --label-url ` + page)
	forger := newShop(t)
	forger.run("spoq --home maker publish tea.csv --name lot --out out --label-url " + page)

	const genuine = "The record is genuine"
	for _, c := range []struct{ verdict, label, headline string }{
		{"verified", d.labels("out")[0], genuine},
		{"flagged", d.labels("out")[1], "Recalled"},
		{"failed", forger.labels("out")[0], "Do not trust this label"},
		{"unknown", d.labels("pot")[0], "No record of this label"},
	} {
		for screen, width := range map[string]int64{"phone": 375, "desktop": 1000} {
			b.Do(chromedp.Navigate("about:blank"), chromedp.EmulateViewport(width, 660), chromedp.Navigate(c.label))
			b.Await(c.headline)
			b.Expect(`location.href == ` + strconv.Quote(page))
			b.Expect(`document.documentElement.scrollWidth <= innerWidth`)
			b.Expect(`document.querySelector(".verdict.` + c.verdict + `").getBoundingClientRect().bottom < innerHeight`)
			b.Expect(`performance.getEntriesByType("resource").every(r => r.name.startsWith(location.href))`)
			b.Keep(c.verdict + "-" + screen)
		}
	}

	// The printed sheet, photographed, in the terminal and on the page.
	sheets := httptest.NewServer(http.FileServer(http.Dir(filepath.Join(d.dir, "out"))))
	defer sheets.Close()
	d.photograph(b.Picture(sheets.URL+"/labels.html", "article svg", 4), "photo.jpg")
	b.Keep("sheet")
	if out := d.run("spoq --home shop verify photo.jpg"); !strings.Contains(out, "007") {
		t.Errorf("the photo gives %s", out)
	}
	b.Do(chromedp.Navigate(page), chromedp.SetUploadFiles(chromedp.CSS("input[type=file]"), []string{filepath.Join(d.dir, "photo.jpg")}))
	b.Await(genuine)
}
