package cli

import (
	"bytes"
	"errors"
	"fmt"
	"html"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/qrcode"

	"github.com/spoqchain/spoq/cmd/internal/qr"
)

func TestLongListsFillSeveralSheets(t *testing.T) {
	list := "serial,gtin,name,label\n"
	for i := range perSheet + 1 {
		list += fmt.Sprintf("S%d,,Tea,x\n", i)
	}
	list = strings.Replace(list, "Tea,x", "Refill for "+entries.Label{}.URI()+","+entries.Label{Position: 1}.URI(), 1)
	l := labelFolder{dir: t.TempDir(), sheet: true}
	if err := writeNew(l.list(), []byte(list)); err != nil {
		t.Fatal(err)
	}
	files, err := l.draw(t.Context(), "lot", "Highland Tea")
	if err != nil || len(files.Sheets) != 2 {
		t.Fatalf("got %v, %v", files, err)
	}
	for name, want := range map[string]int{"labels.html": perSheet, "labels-2.html": 1} {
		page, err := os.ReadFile(filepath.Join(l.dir, name))
		if got := strings.Count(string(page), "<article>"); got != want {
			t.Errorf("%s has %d labels, want %d (%v)", name, got, want, err)
		}
	}
}

func TestExposed(t *testing.T) {
	for address, want := range map[string]bool{
		"": false, "https://check.example/": false, "http://127.0.0.1:80/": false, "http://[::1]/": false, "http://localhost/": false,
		"http://check.example/": true, "http://[::]:80/": true, "http://127.0.0.1.example/": true,
	} {
		if exposed(address) != want {
			t.Errorf("exposed(%q) is not %v", address, want)
		}
	}
}

func TestCodesThatWereDrawnOtherwiseStay(t *testing.T) {
	const text = "https://check.example/?a&b#spoq:abc"
	drawn, err := qrcode.NewQRCodeWriter().EncodeWithoutHint(text, gozxing.BarcodeFormat_QR_CODE, 200, 200)
	var old bytes.Buffer
	if err != nil || png.Encode(&old, drawn) != nil {
		t.Fatal("cannot draw")
	}
	for file, write := range map[string]func(path, text string) error{
		old.String(): writePNG,
		"<article><code>" + html.EscapeString(text) + "</code></article>": func(path, text string) error { return writeSheet(path, "", qr.Card{Text: text}) },
	} {
		path := filepath.Join(t.TempDir(), "old")
		if err := errors.Join(writeNew(path, []byte(file)), write(path, text)); err != nil {
			t.Errorf("the same code: %v", err)
		}
		if err := write(path, text+"d"); !errors.Is(err, os.ErrExist) {
			t.Errorf("another code: %v", err)
		}
		if there, _ := os.ReadFile(path); string(there) != file {
			t.Error("the file is changed")
		}
	}
}
