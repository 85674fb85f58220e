package barcode_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/fingerprint/barcode"
)

func Example() {
	enrolled, err := barcode.Enroll("(01)09520123456788(21)A17")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(enrolled)
	for _, scan := range []string{
		"https://example.com/01/09520123456788/21/A17",
		"]d2010952012345678821A18",
	} {
		fmt.Println(barcode.NewChecker(scan).Check(context.Background(), enrolled.Data, fingerprint.Product{}))
	}
	// Output:
	// gs1:ATA5NTIwMTIzNDU2Nzg4QTE3
	// <nil>
	// the object does not match its record: its barcode has serial "A18", not "A17"
}

func TestCheck(t *testing.T) {
	const ean, serialised = "9520123456788", "(01)09520123456788(21)A"
	for _, c := range []struct{ enrolled, scanned, want string }{
		{serialised, serialised + "(10)LOT", "match"},
		{ean, ean, "match"},
		{ean, serialised, "match"},
		{ean, "02345673", "mismatch"},
		{serialised, "02345673", "mismatch"},
		{serialised, "(01)00000002345673(21)A", "mismatch"},
		{serialised, "(01)09520123456788(21)B", "mismatch"},
		{serialised, ean, "unfinished"},
		{ean, "9520123456789", "unfinished"},
	} {
		enrolled, err := barcode.Enroll(c.enrolled)
		if err != nil {
			t.Fatal(err)
		}
		err = barcode.NewChecker(c.scanned).Check(t.Context(), enrolled.Data, fingerprint.Product{})
		got := "unfinished"
		if err == nil {
			got = "match"
		} else if errors.Is(err, fingerprint.ErrMismatch) {
			got = "mismatch"
		}
		if got != c.want {
			t.Errorf("%q against %q: %s (%v), want %s", c.scanned, c.enrolled, got, err, c.want)
		}
	}
}

func TestEnrollRefusesWhatParseRefuses(t *testing.T) {
	if _, err := barcode.Enroll("9520123456789"); err == nil {
		t.Error("a wrong check digit was enrolled")
	}
}

func TestCheckRefusesBadData(t *testing.T) {
	for data, cause := range map[string]string{
		"":                     "malformed",
		"\x0009520123456788":   "malformed",
		"\x019520123456788":    "malformed",
		"\x0109520123456789":   "malformed",
		"\x0109520123456788\n": "malformed",
		"\x0209520123456788":   "version 2",
	} {
		err := barcode.NewChecker("9520123456788").Check(t.Context(), []byte(data), fingerprint.Product{})
		if err == nil || errors.Is(err, fingerprint.ErrMismatch) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: %v; want %q", data, err, cause)
		}
	}
}
