package barcode

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/physical/keyboard"
)

const (
	head   = "01" + gtin
	serial = "Zy-M07"
	pack   = head + "21" + serial
)

func checkScan(t *testing.T, enrolled, scanned string, product fingerprint.Product) error {
	t.Helper()
	f, err := Enroll(enrolled)
	if err != nil {
		t.Fatal(err)
	}
	return NewChecker(scanned).Check(t.Context(), f.Data, product)
}

// wantSlip requires a check that neither passes nor fails, and has these words.
func wantSlip(t *testing.T, enrolled, scanned, words string) {
	t.Helper()
	err := checkScan(t, enrolled, scanned, fingerprint.Product{})
	if err == nil || errors.Is(err, fingerprint.ErrMismatch) || !strings.Contains(err.Error(), words) {
		t.Errorf("%q against %q: %v; want a slip with %q", scanned, enrolled, err, words)
	}
}

// wantSlipEitherWay also enrols the slipped scan, if that records another serial
// and is no cut, which has a test of its own.
func wantSlipEitherWay(t *testing.T, right, slipped, words string) {
	t.Helper()
	wantSlip(t, right, slipped, words)
	if code, err := Parse(slipped); err == nil && code.Serial != "" && words != cutShort.String() {
		wantSlip(t, slipped, right, "at enrolment")
	}
}

func TestSlipsAreNamed(t *testing.T) {
	const link = "https://a/01/" + gtin + "/21/" + serial
	for want, scans := range map[slip][]string{
		droppedSeparator: {pack + "10L7", pack + "1727093010L7", pack + "42227610L", pack + "172709301", head + "10L721" + serial},
		typedSeparator: {
			pack + "_10L7", pack + "<GS>17270930", pack + "{GS}10L7", pack + "|10L7", pack + " 10L7", pack + "↔10L7", pack + "02910L7",
			pack + "FNC110L7", pack + `\x1d10L7`, pack + "%1D10L7", pack + "x10L7", pack + "_422276_10L", pack + "\x1e10L7",
		},
		capsLock:     {strings.ToLower(pack), strings.ToUpper(pack), swapCase(pack), swapCase("]d2" + pack), swapCase(link), swapCase(pack + "10L7")},
		cutShort:     {pack[:len(pack)-1], link[:len(link)-2], "(01)" + gtin + "(21)Z"},
		scannedTwice: {pack + pack, "]d2" + pack + "]d2" + pack, pack + "\r\n" + pack, gtin[1:] + gtin[1:]},
		affixed: {
			"\x02" + pack + "\x03", "DATAMATRIX:" + pack, "QR-Code:" + link, "2026-03-02 09:15:00," + pack, pack + ",1", link + ";",
			pack + "<CR>", pack + "ENTER", pack + "\t1", pack + ".", "F" + gtin[1:],
		},
		plainCode:              {gtin[1:], "]E0" + gtin[1:], head + "17270930"},
		garbled:                {pack + "1727093010LONGLOT77", head[:9], head + "21"},
		otherLayout("German"):  {head + "21YzßM07", ")01=" + gtin + ")21=YzßM07"},
		otherLayout("French"):  {`à&àç(éà&é"'(-è__é&Wy)?àè`, head + "21wY),07"},
		otherLayout("Italian"): {"httpsç--a-01-" + gtin + "-21-Zy'M07"},
	} {
		for _, scanned := range scans {
			wantSlipEitherWay(t, pack, scanned, want.String())
		}
	}
	wantSlipEitherWay(t, head+"21Z1", head+"21Y1", "German")
	wantSlipEitherWay(t, head+"21A", head+"21A"+head+"21A", scannedTwice.String())
}

// Each order of a pack's elements loses each set of its separators, in each way of typing.
func TestSlipsInCombination(t *testing.T) {
	types := []func(string) string{func(s string) string { return s }, swapCase}
	for _, l := range keyboard.Layouts {
		types = append(types, l.Type, func(s string) string { return l.Type(swapCase(s)) })
	}
	for _, order := range [][]string{
		{head, "21Zy7^", "10L7^", "17270930"},
		{head, "17270930", "10L7^", "21Zy7^", "422276"},
		{"21Zy7^", head, "7161^", "10L"},
		{head, "21Zy7^", "70032709301200^", "91x"},
		{head, "21Zy7^", "3103000750", "2401^", "10L"},
	} {
		right := strings.Join(order, "")
		for _, standIn := range []string{"", "_", "<GS>", "~", "029"} {
			for _, text := range []string{strings.Replace(right, "Zy7^", "Zy7"+standIn, 1), strings.ReplaceAll(right, "^", standIn)} {
				for _, typed := range types {
					wantSlipEitherWay(t, right, typed(strings.ReplaceAll(text, "^", separator)), "the scanner may have")
				}
			}
		}
	}
}

// Of so many GTINs, some have a cut that ends in a correct check digit.
func TestNoCutIsAMismatch(t *testing.T) {
	lucky := 0
	for n := range 200 {
		g := fmt.Sprintf("0952%09d", n*4999999)
		if g += fmt.Sprint(strings.IndexFunc(digits, func(r rune) bool { return ValidGTIN(g + string(r)) })); !ValidGTIN(g) {
			t.Fatal(g)
		}
		for _, whole := range []string{g[1:], "01" + g + "21A17", "1727093001" + g + "21A17", "(01)" + g + "(21)A17", "https://a/01/" + g + "/21/A17"} {
			for end := 1; end < len(whole); end++ {
				wantSlip(t, whole, whole[:end], "the scanner may have")
				if ValidGTIN(whole[:end]) {
					lucky++
					wantSlip(t, whole[:end], whole, "at enrolment")
				}
			}
		}
	}
	if lucky == 0 {
		t.Error("no cut was a GTIN")
	}
}

func TestDigitsThatReadAsAnotherGTIN(t *testing.T) {
	wantSlip(t, "036000291452", "0360002914522", affixed.String())
	expanded := 0
	for short, long := range map[string]string{"123450": "1200000345", "123453": "1230000045", "123454": "1234000005", "123457": "1234500007"} {
		if got := expandUPCE("0" + short + "9"); got != "0"+long+"9" {
			t.Errorf("%s expands to %s", short, got)
		}
	}
	for n := 123400; n < 123500; n++ {
		for _, check := range digits {
			if short := fmt.Sprintf("0%d%c", n, check); ValidGTIN(short) && ValidGTIN(expandUPCE(short)) {
				expanded++
				wantSlip(t, expandUPCE(short), short, shortUPC.String())
			}
		}
	}
	if expanded == 0 {
		t.Error("no UPC-E was an EAN-8")
	}
}

func TestAnotherProductStillFails(t *testing.T) {
	scans := []string{
		"02345673", "036000291452", "0100000002345673" + "21A001", "0100000002345673" + "21a001",
		head + "21A00^", head + "21A00^10L", "(01)" + gtin + "(21)A00(17)270930", head + "21A0021727093010L77",
	}
	for _, other := range []string{
		"A002", "a002", "B001", "Q001", "A01", "001", "XA001", "A0011", "A00110", "A00129", "A0011234", "A001B", "A001-2", "A001/B", "A001.1",
		"A001ABCDEF", "A00117271301", "A001422", "A001B2",
	} {
		scans = append(scans, head+"21"+other, "(01)"+gtin+"(21)"+other)
	}
	for _, scanned := range scans {
		if err := checkScan(t, head+"21A001", scanned, fingerprint.Product{Serial: "A001"}); !errors.Is(err, fingerprint.ErrMismatch) {
			t.Errorf("%q: %v", scanned, err)
		}
	}
	// A scan with a serial was not cut short before its GTIN's end.
	if err := checkScan(t, "(01)00000012345670(21)A", head+"2112345670", fingerprint.Product{}); !errors.Is(err, fingerprint.ErrMismatch) {
		t.Error(err)
	}
}

func TestSerialCutShortAtEnrolment(t *testing.T) {
	err := checkScan(t, head+"21A0", head+"21A001", fingerprint.Product{Serial: "A001"})
	if errors.Is(err, fingerprint.ErrMismatch) || !strings.Contains(fmt.Sprint(err), "at enrolment the producer's scanner may have cut") {
		t.Error(err)
	}
}

func TestNoScannerIsBlamedForWhatNoneSends(t *testing.T) {
	for _, text := range []string{"", "(01)09520123456789(21)A", strings.Repeat("1", maxText+1)} {
		if _, err := Enroll(text); err == nil || strings.Contains(err.Error(), "scanner") {
			t.Errorf("%.30q: %v", text, err)
		}
	}
}

func TestEnrollNamesTheSlip(t *testing.T) {
	if _, err := Enroll(head + "21Aß1"); !strings.Contains(fmt.Sprint(err), "German") {
		t.Error(err)
	}
}

func TestDoubts(t *testing.T) {
	for text, want := range map[string][]string{
		pack:                              nil,
		head + "21A1077^10L":              nil,
		head + "21A9912":                  nil,
		"(01)" + gtin + "(21)A1077":       nil,
		"nonsense":                        nil,
		gtin:                              {"no serial"},
		head + "1727093010L7721A001":      {"no serial", `lot "L7721A001" may be "L77" and then an element (21)`},
		head + "21A0011727093010L77":      {`serial "A0011727093010L77" may be "A001" and then an element (17)`},
		head + "21A00110L77":              {"(10)"},
		head + "21A7161^10L422276":        {"(716)", "(422)"},
		"(01)" + gtin + "(21)A0017270930": {"(17)"},
	} {
		if got := Doubts(text); !slices.EqualFunc(got, want, strings.Contains) {
			t.Errorf("Doubts(%q) = %q, want %q", text, got, want)
		}
	}
}

// No explanation of a scan lets it pass, and none holds a control character.
func FuzzSlips(f *testing.F) {
	for _, scanned := range []string{pack + "<GS>10L7", pack + pack, head + "21YzßM07", "\x02" + pack, "01234565", head + "21A909090909090909090"} {
		f.Add(serial, scanned)
	}
	f.Fuzz(func(t *testing.T, serial, scanned string) {
		err := NewChecker(scanned).Check(t.Context(), []byte("\x01"+gtin+serial), fingerprint.Product{Serial: serial})
		code, refusal := Parse(scanned)
		if same := code.GTIN == gtin && (serial == "" || code.Serial == serial); (err == nil) && !same {
			t.Errorf("%+v passes", code)
		}
		if errors.Is(err, fingerprint.ErrMismatch) && refusal != nil {
			t.Errorf("Check: %v; Parse: %v", err, refusal)
		}
		if words := fmt.Sprint(err, Doubts(scanned)); strings.ContainsAny(words, "\n\x1b") {
			t.Errorf("%q has a control character", words)
		}
	})
}
