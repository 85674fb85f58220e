package storeapi_test

import (
	"testing"

	"github.com/spoqchain/spoq/internal/store/storeapi"
)

func TestName(t *testing.T) {
	for address, want := range map[string]string{
		"https://store.test":           "https://store.test",
		"HTTPS://Store.Test:443/":      "https://store.test",
		"http://store.test:80/Spoq//":  "http://store.test/Spoq",
		"http://store.test:443":        "http://store.test:443",
		"http://[::1]:8080":            "http://[::1]:8080",
		"":                             "",
		"store.test":                   "",
		"file:///store":                "",
		"https://user@store.test":      "",
		"https://store.test/?a=b":      "",
		"https://store.test/#fragment": "",
	} {
		if got, err := storeapi.Name(address); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q and %v, want %q", address, got, err, want)
		}
	}
}

func TestConfidential(t *testing.T) {
	for name, want := range map[string]bool{
		"https://store.test":     true,
		"http://localhost:1":     true,
		"http://127.0.0.1:1":     true,
		"http://[::1]:1":         true,
		"http://store.test":      false,
		"http://192.0.2.1":       false,
		"http://localhost.test":  false,
		"http://127.0.0.1.test/": false,
	} {
		if got := storeapi.Confidential(name); got != want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
