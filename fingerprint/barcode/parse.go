package barcode

import (
	"errors"
	"fmt"
	"strings"
)

const (
	maxText = 4096
	// separator is what a scanner sends for FNC1. People type it as '^'.
	separator = "\x1d"
)

// Code is the product that a barcode names.
type Code struct {
	// GTIN has 14 digits, the last a correct check digit.
	GTIN string
	// Serial is the value of application identifier 21, or empty.
	Serial string
}

// Parse reads a GS1 Digital Link, a bracketed or unbracketed element string,
// scanner output that starts with a symbology identifier, or the digits of an
// EAN-8, UPC-A, EAN-13 or GTIN-14. White space around it is ignored.
//
// It refuses more than 4,096 bytes, a code without a GTIN, and a code with any
// element that is malformed or that GS1 does not define. It never connects to a
// link's host.
func Parse(text string) (Code, error) {
	s, err := readScan(text)
	return s.Code, err
}

// A scan is a text that names a product.
type scan struct {
	Code
	text     string
	elements []element
}

func readScan(text string) (scan, error) {
	elements, err := read(text)
	if err != nil {
		return scan{}, fmt.Errorf("cannot read the barcode: %w", err)
	}
	s := scan{text: strings.TrimSpace(text), elements: elements}
	for _, e := range elements {
		switch e.ai {
		case aiGTIN:
			s.GTIN = e.value
		case aiSerial:
			s.Serial = e.value
		}
	}
	if s.GTIN == "" {
		return scan{}, errors.New("the barcode has no GTIN (01): use the code on the product itself")
	}
	return s, nil
}

// read returns the elements of text in order, all of them valid.
func read(text string) ([]element, error) {
	if len(text) > maxText {
		return nil, fmt.Errorf("it is longer than %d bytes", maxText)
	}
	elements, err := split(strings.Trim(text, " \t\r\n"))
	if err != nil {
		return nil, err
	}
	seen := map[string]string{}
	for _, e := range elements {
		if err := e.validate(); err != nil {
			return nil, err
		}
		if earlier, ok := seen[e.ai]; ok && earlier != e.value {
			return nil, fmt.Errorf("(%s) has two different values", e.ai)
		}
		seen[e.ai] = e.value
	}
	return elements, nil
}

func split(text string) ([]element, error) {
	switch {
	case text == "":
		return nil, errors.New("it is empty")
	case text[0] == ']':
		return splitScan(text)
	case text[0] == '(':
		return splitBracketed(text)
	case gtinShaped(text):
		return plainGTIN(text), nil
	case len(text) < 2+gtinDigits && only(text, digits):
		return nil, fmt.Errorf("a GTIN has 8, 12, 13 or 14 digits, not %d", len(text))
	case strings.ContainsAny(text[:1], digits+"^"+separator):
		return splitUnbracketed(strings.ReplaceAll(text, "^", separator))
	}
	return splitLink(text)
}

func plainGTIN(gtin string) []element {
	return []element{{aiGTIN, strings.Repeat("0", gtinDigits-len(gtin)) + gtin}}
}

// splitScan reads text that starts with an ISO/IEC 15424 symbology identifier.
func splitScan(text string) ([]element, error) {
	n := min(3, len(text))
	symbology, body := text[:n], text[n:]
	switch symbology {
	case "]C1", "]e0", "]d2", "]Q3", "]J1":
		return splitUnbracketed(body)
	case "]d1", "]Q1", "]J0":
		return splitLink(body)
	}
	length, ok := map[string]int{"]E0": 13, "]E4": 8, "]I1": 14}[symbology]
	if !ok {
		return nil, fmt.Errorf("symbology %q is not supported", symbology)
	}
	if len(body) != length {
		return nil, fmt.Errorf("symbology %s takes %d digits, not %d", symbology, length, len(body))
	}
	return plainGTIN(body), nil
}

// splitBracketed reads "(AI)value" repeatedly. In a value, `\(` is a bracket.
// No value has white space, so that around one is dropped.
func splitBracketed(text string) ([]element, error) {
	var elements []element
	for text != "" {
		ai, rest, ok := strings.Cut(text[1:], ")")
		if !ok {
			return nil, errors.New("a bracket is not closed")
		}
		end := 0
		for end < len(rest) && (rest[end] != '(' || end > 0 && rest[end-1] == '\\') {
			end++
		}
		elements = append(elements, element{ai, strings.ReplaceAll(strings.TrimSpace(rest[:end]), `\(`, "(")})
		text = rest[end:]
	}
	return elements, nil
}

func splitUnbracketed(text string) ([]element, error) {
	var elements []element
	text = strings.TrimPrefix(text, separator)
	for text != "" || elements == nil {
		ai, f, ok := leadingAI(text)
		if !ok {
			return nil, fmt.Errorf("no supported application identifier at %.4q", text)
		}
		value, _, _ := strings.Cut(text[len(ai):], separator)
		if !needsSeparator(ai) {
			value = value[:min(len(value), f.max)]
		}
		elements = append(elements, element{ai, value})
		text = strings.TrimPrefix(text[len(ai)+len(value):], separator)
	}
	return elements, nil
}
