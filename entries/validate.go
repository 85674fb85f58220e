package entries

import (
	"encoding/json"
	"errors"
	"fmt"
	"unicode/utf8"
)

// Limits of a storage entry.
const (
	MaxComponents = 64   // in one batch or page
	MaxSlots      = 4096 // in one keyring
	MaxPath       = 255  // batches and pages above a product

	maxParts  = 256  // in one product
	maxFields = 1024 // in a product's data
	maxText   = 1024 // bytes in a name, a serial or a GTIN

	// maxNesting keeps an action's JSON fit to be embedded in a report.
	maxNesting = 64
)

// Validate checks the rules that an entry's encoding does not enforce.
func (e *Entry) Validate() error {
	var results []error // one for each body
	if e.Product != nil {
		results = append(results, e.Product.validate())
	}
	if e.Batch != nil {
		results = append(results, first(validateName(e.Batch.Name), e.Batch.Components.validate()))
	}
	if len(e.Page) > 0 {
		results = append(results, e.Page.validate())
	}
	if e.Split != nil {
		results = append(results, validateName(e.Split.Name))
	}
	if e.Action != nil {
		results = append(results, e.Action.validate())
	}
	if e.Keyring != nil {
		results = append(results, e.Keyring.validate())
	}
	if e.Notice != nil {
		results = append(results, e.Notice.validate())
	}
	if len(results) != 1 {
		return errors.New("an entry has exactly one body")
	}
	if e.Author != nil {
		return first(results[0], ValidateName(e.Author.Name))
	}
	return results[0]
}

func first(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

func validateName(name string) error {
	if name == "" {
		return errors.New("the name is empty")
	}
	return validateText("name", name)
}

func validateText(what, text string) error {
	if len(text) > maxText || !utf8.ValidString(text) {
		return fmt.Errorf("a %s is at most %d bytes of UTF-8", what, maxText)
	}
	return nil
}

func (p *Product) validate() error {
	if len(p.Data) > maxFields || len(p.Parts) > maxParts || len(p.Path) > MaxPath {
		return fmt.Errorf("a product has at most %d data fields, %d parts and %d entries above it", maxFields, maxParts, MaxPath)
	}
	for name, value := range p.Data {
		if !utf8.ValidString(name) || !utf8.ValidString(value) {
			return errors.New("a product's data must be UTF-8")
		}
	}
	for _, part := range p.Parts {
		if err := ValidateHost(part.Label.Host); err != nil {
			return err
		}
	}
	if p.Fingerprint != nil {
		if err := p.Fingerprint.Validate(); err != nil {
			return err
		}
	}
	return first(validateName(p.Name), validateText("serial", p.Serial), validateText("GTIN", p.GTIN))
}

func (cs Components) validate() error {
	if len(cs) == 0 || len(cs) > MaxComponents {
		return fmt.Errorf("a batch or page lists 1 to %d components", MaxComponents)
	}
	for i, c := range cs {
		if c.Range.First > c.Range.Last || i > 0 && c.Range.First <= cs[i-1].Range.Last {
			return errors.New("components must ascend without overlap")
		}
		if c.Position != nil && !c.Range.Contains(*c.Position) {
			return errors.New("a product's position lies outside its range")
		}
	}
	return nil
}

func (a *Action) validate() error {
	if a.Data != "" && (!utf8.ValidString(a.Data) || !json.Valid([]byte(a.Data))) {
		return errors.New("an action's data must be JSON")
	}
	if nesting(a.Data) > maxNesting {
		return fmt.Errorf("an action's data nests at most %d arrays and objects", maxNesting)
	}
	return validateName(a.Name)
}

// nesting returns the depth of valid JSON.
func nesting(text string) (deepest int) {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '[' || c == '{':
			depth++
			deepest = max(deepest, depth)
		case c == ']' || c == '}':
			depth--
		}
	}
	return deepest
}

func (k *Keyring) validate() error {
	if len(k.Slots) == 0 || len(k.Slots) > MaxSlots {
		return fmt.Errorf("a keyring has 1 to %d slots", MaxSlots)
	}
	for i := 1; i < len(k.Slots); i++ {
		if k.Slots[i].First <= k.Slots[i-1].First {
			return errors.New("a keyring's slots must ascend")
		}
	}
	return nil
}
