package barcode

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/fingerprint"
)

// NewChecker returns the check of the product whose barcode scanned as text.
//
// Another GTIN or serial than the enrolled one is a mismatch, unless a slip of
// the scanner explains it, now or at enrolment. Then the check cannot be
// finished, and its error names the slip. Nor can it if [Parse] refuses the
// text, or if a serial was enrolled and the scan has none.
func NewChecker(text string) fingerprint.Checker { return checker{text} }

type checker struct{ text string }

func (checker) Type() fingerprint.Type { return fingerprint.Barcode }

func (checker) ResistsCloning() bool { return false }

func (c checker) Check(_ context.Context, data []byte, product fingerprint.Product) error {
	enrolled, err := decode(data)
	if err != nil {
		return err
	}
	s, err := readScan(c.text)
	switch {
	case err != nil:
		return explain(err, c.text)
	case s.matches(enrolled):
		return nil
	case s.GTIN == enrolled.GTIN && s.Serial == "":
		return fmt.Errorf("the scanned barcode has no serial; %s", s.whyNoSerial())
	}
	difference := fmt.Sprintf("GTIN %s, not %s", s.GTIN, enrolled.GTIN)
	if s.GTIN == enrolled.GTIN {
		difference = fmt.Sprintf("serial %q, not %q", s.Serial, enrolled.Serial)
	}
	now, slippedNow := s.slipFrom(enrolled)
	then, slippedThen := s.slipTo(enrolled, product)
	switch {
	case slippedNow && slippedThen:
		return fmt.Errorf("the scan has %s; %s; if that changes nothing, at enrolment the producer's may have %s: ask the producer", difference, now, then.deed)
	case slippedNow:
		return fmt.Errorf("the scan has %s; %s", difference, now)
	case slippedThen:
		return fmt.Errorf("the scan has %s; at enrolment the producer's scanner may have %s: ask the producer", difference, then.deed)
	}
	return fmt.Errorf("%w: its barcode has %s", fingerprint.ErrMismatch, difference)
}

func (c Code) matches(enrolled Code) bool {
	return c.GTIN == enrolled.GTIN && (enrolled.Serial == "" || c.Serial == enrolled.Serial)
}

// slipFrom names a slip that makes this scan of the enrolled code.
func (s scan) slipFrom(enrolled Code) (slip, bool) {
	switch first, _ := Parse(once(s.text)); {
	case first.matches(enrolled):
		return scannedTwice, true
	case s.GTIN != enrolled.GTIN:
		return gtinSlip(enrolled, s.text)
	case strings.HasPrefix(enrolled.Serial, s.Serial) && s.endsInSerial():
		return cutShort, true
	}
	return serialSlip(enrolled.Serial, s.Serial)
}

// slipTo names a slip that makes the enrolled code of this scan.
func (s scan) slipTo(enrolled Code, product fingerprint.Product) (slip, bool) {
	if s.GTIN != enrolled.GTIN {
		cause, ok := gtinSlip(s.Code, printed(enrolled.GTIN))
		return cause, ok && enrolled.Serial == ""
	}
	if cause, ok := serialSlip(s.Serial, enrolled.Serial); ok {
		return cause, true
	}
	// Serial 1 is not taken for serial 12 cut short, unless the producer signed 12 too.
	return cutShort, strings.HasPrefix(s.Serial, enrolled.Serial) && s.Serial == product.Serial
}

// endsInSerial reports whether nothing shows that the serial is whole.
func (s scan) endsInSerial() bool {
	return s.elements[len(s.elements)-1].ai == aiSerial && strings.TrimRight(s.text, separator+"^") == s.text
}

func (s scan) whyNoSerial() slip {
	if slices.ContainsFunc(s.elements, func(e element) bool { return needsSeparator(e.ai) && strings.Contains(e.value, aiSerial) }) {
		return droppedSeparator
	}
	return plainCode
}
