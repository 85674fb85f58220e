package qr

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const (
	dot      = 25.4 / 203 // millimetres, on the coarsest label printers
	minDots  = 3          // a module's; with fewer, one failed dot or a little spread of ink closes it
	maxLabel = 300        // millimetres
)

// Size is that of a label printer's labels. The zero Size means office paper.
// It is a flag's value.
type Size struct{ width, height float64 } // millimetres

var sizeForm = regexp.MustCompile(`^(\d{1,3}(?:\.\d{1,2})?) ?[x×] ?(\d{1,3}(?:\.\d{1,2})?) ?(?:mm)?$`)

// Set reads a width and a height in millimetres, such as 62x29.
func (s *Size) Set(text string) error {
	if m := sizeForm.FindStringSubmatch(strings.ToLower(text)); m != nil {
		width, _ := strconv.ParseFloat(m[1], 64) // the form admits only numbers
		height, _ := strconv.ParseFloat(m[2], 64)
		if min(width, height) > 0 && max(width, height) <= maxLabel {
			*s = Size{width, height}
			return nil
		}
	}
	return errors.New("give a label's width and height in millimetres, such as 62x29, each at most " + strconv.Itoa(maxLabel))
}

func (s *Size) String() string {
	if *s == (Size{}) {
		return ""
	}
	return fmt.Sprintf("%gx%g", s.width, s.height)
}

// Type names the value in a command's help.
func (*Size) Type() string { return "WxH" }

// Check returns an error if a text's code would be too fine to print at this size.
func (s *Size) Check(text string) error {
	c, err := encode(text)
	if err == nil {
		_, err = s.place(c)
	}
	return err
}

// placement is how a code and its words share a label.
type placement struct {
	Side float64 // the code's, in millimetres
	// Words is how many there is room for: "none", "few", "most", or "all" with the code's text.
	Words string
}

// place gives each module a whole number of the printer's dots, so that all come
// out alike, and leaves the words a third of the label if the code can spare it.
func (s *Size) place(c code) (placement, error) {
	short, long, step := min(s.width, s.height), max(s.width, s.height), float64(c.size())*dot
	if short < minDots*step {
		return placement{}, fmt.Errorf("a label of %v mm is too small for this code to be readable at 203 dpi; take one of at least %g mm each way", s, math.Ceil(minDots*step))
	}
	p := placement{step * max(minDots, math.Floor(min(short, 0.66*long)/step)), "few"}
	switch room := long - p.Side; {
	case room < 12:
		p = placement{step * math.Floor(short/step), "none"}
	case room*short >= 1900 && min(room, short) >= 38:
		p.Words = "all"
	case room*short >= 900 && min(room, short) >= 25:
		p.Words = "most"
	}
	return p, nil
}
