package labelscan

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
)

// Label returns the label in a text that was pasted into a page.
func Label(text string) (entries.Label, error) {
	found, err := One(text)
	if err != nil {
		return entries.Label{}, err
	} else if found != nil && found.Err == nil {
		return found.Label, nil
	}
	return entries.ParseLabel(codec.Unquote(text))
}
