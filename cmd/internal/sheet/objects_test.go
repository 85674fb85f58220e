package sheet

import (
	"fmt"
	"strings"
	"testing"
)

func TestOneObjectInTwoRowsIsWarnedOf(t *testing.T) {
	for kind, want := range map[string]int{
		"puf-groth16": 1, "puf-schnorr": 1, "optical": 1, "nfc-uid": 1, "gs1": 0, "example.com.dna": 0,
	} {
		list := fmt.Sprintf("name,fingerprint\nA,%[1]s:AQAA\nB,%[1]s:AQAB\nC,\nD,\nE,%[1]s:AQAA\n", kind)
		rows, warnings, err := read(list, Options{})
		if err != nil || len(rows) != 5 || len(warnings) != want {
			t.Fatalf("%s: %d rows, warnings %q, error %v", kind, len(rows), warnings, err)
		}
		if want > 0 && !strings.HasPrefix(warnings[0], "row 6: the fingerprint is already in row 2,") {
			t.Errorf("%s: %s", kind, warnings[0])
		}
	}
}

func TestRepeatedFingerprintsAreSummedUp(t *testing.T) {
	_, warnings, err := read("name,fingerprint\n"+strings.Repeat("A,optical:AQAA\n", 1+maxWarnings+7), Options{})
	if err != nil || len(warnings) != maxWarnings+1 || warnings[maxWarnings] != "7 more rows repeat a fingerprint" {
		t.Errorf("warnings %q, error %v", warnings, err)
	}
}
