package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/system/atomicfile"
)

func TestLongListsFillSeveralSheets(t *testing.T) {
	list := "serial,gtin,name,label\n"
	for i := range perSheet + 1 {
		list += fmt.Sprintf("S%d,,Tea,x\n", i)
	}
	l := labelFolder{dir: t.TempDir(), sheet: true}
	var err error
	if l.draft, err = atomicfile.Prepare(l.list(), atomicfile.Bytes([]byte(list))); err != nil {
		t.Fatal(err)
	}
	files, err := l.finish(t.Context(), nil, "lot")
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
