package barcode

import (
	"fmt"
	"slices"
	"strings"
)

// Doubts returns warnings for someone who is about to enrol text: that it has
// no serial, and that its serial or lot seems to have swallowed further
// elements. It returns none for a text that [Parse] refuses.
func Doubts(text string) []string {
	s, err := readScan(text)
	if err != nil {
		return nil
	}
	var doubts []string
	if s.Serial == "" {
		doubts = append(doubts, "the barcode has no serial (21), so any product with this GTIN will pass its check")
	}
	for _, e := range s.elements {
		name, ok := map[string]string{aiSerial: "serial", aiLot: "lot"}[e.ai]
		if !ok {
			continue
		}
		if i := s.swallowed(e.value); i > 0 {
			ai, _, _ := leadingAI(e.value[i:])
			doubts = append(doubts, fmt.Sprintf("the %s %q may be %q and then an element (%s); if so, %s",
				name, e.value, e.value[:i], ai, droppedSeparator))
		}
	}
	return doubts
}

// swallowed returns where further elements seem to start in a value, or 0.
// Almost any digits are some element, so it counts only those that packs bear
// and this scan lacks. In the forms that need no separators it takes a date.
func (s scan) swallowed(value string) int {
	usual := []string{aiGTIN, aiLot, aiSerial, "240", "422", "7003"}
	unbracketed := !strings.HasPrefix(s.text, "(") && !strings.Contains(s.text, "://")
	for i := 1; i < len(value); i++ {
		ai, f, ok := leadingAI(value[i:])
		if !ok || slices.ContainsFunc(s.elements, func(e element) bool { return e.ai == ai }) {
			continue
		}
		likely := slices.Contains(usual, ai) || strings.HasPrefix(ai, "71") || strings.HasPrefix(ai, "310")
		if (f.date || unbracketed && likely) && runTogether(value[i:]) {
			return i
		}
	}
	return 0
}
