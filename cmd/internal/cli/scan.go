package cli

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
	"github.com/spoqchain/spoq/cmd/internal/qr"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/physical/picture"
)

// isPicture reports whether an argument names a file, or is meant to.
func isPicture(argument string) bool {
	if _, err := os.Stat(argument); err == nil {
		return true
	}
	return hasPictureName(argument)
}

func hasPictureName(argument string) bool {
	return slices.Contains([]string{".png", ".jpg", ".jpeg", ".heic", ".webp"}, strings.ToLower(filepath.Ext(argument)))
}

// scanned returns the text of the QR code in the picture that an argument
// names. Any other argument is the text itself, as it was pasted.
func scanned(argument string) (string, error) {
	if !isPicture(argument) {
		return codec.Unquote(argument), nil
	}
	file, err := openInput(argument)
	if err != nil {
		return "", err
	}
	defer file.Close()
	var text string
	img, err := picture.Decode(file)
	if err == nil {
		text, err = qr.Read(img)
	}
	if errors.Is(err, picture.ErrFormat) && slices.Contains([]string{".csv", ".tsv", ".txt", ".xlsx"}, strings.ToLower(filepath.Ext(argument))) {
		return "", badUsage("%s is not a PNG or JPEG picture, nor a WebP: give a code's text itself, and a list of labels with --file", argument)
	} else if err != nil {
		return "", badUsage("%s: %w", argument, err)
	}
	return text, nil
}

// codeIn is [scanned] that also takes the code from a text file. It leaves as it is
// an argument that is no code and names nothing with one.
func codeIn(argument string, isCode func(string) bool) (string, error) {
	if text := codec.Unquote(argument); isCode(text) {
		return text, nil
	} else if hasPictureName(argument) {
		return scanned(argument)
	}
	if file, err := readUpTo(argument, maxPasted); err == nil && isCode(savedText(file)) {
		return savedText(file), nil
	}
	return argument, nil
}

// maxPasted is the most bytes of a code that is pasted or saved as text.
const maxPasted = 16 << 10

// savedText returns the code in a small text file, however an editor saved it.
func savedText(file []byte) string {
	if len(file) > maxPasted {
		return ""
	}
	return codec.Unquote(armor.Text(file))
}

// readLabel takes a label from a picture, from standard input for "-", or from
// the words into which a shell has cut a pasted one.
func (a *app) readLabel(args []string) (label entries.Label, err error) {
	text := strings.Join(args, " ")
	switch {
	case text == "-":
		if a.interactive() {
			a.say("Paste the label, then press Enter and Ctrl-D.")
		}
		var pasted []byte
		pasted, err = io.ReadAll(io.LimitReader(a.stdin, maxPasted))
		text = string(pasted)
	case len(args) > 1 && isPicture(args[0]):
		return label, errOneLabel
	case isPicture(text):
		text, err = scanned(text)
	}
	found, several := labelscan.One(text)
	if several != nil {
		return label, errOneLabel
	} else if found != nil && found.Layout != "" {
		a.warn(found.Warning())
	}
	if err == nil {
		label, err = labelOf(found, text)
	}
	if err != nil {
		return label, usageError{err}
	}
	return label, nil
}

var errOneLabel = badUsage("give one label or picture, or a list of labels with --file")

// labelOf returns the label that was found in a text, or says what else the text is.
func labelOf(found *labelscan.Found, text string) (entries.Label, error) {
	if found != nil && found.Err == nil {
		return found.Label, nil
	}
	label, err := parseLabel(codec.Unquote(text))
	if found != nil && err != nil && !errors.As(err, new(usageError)) {
		err = found.Err
	}
	return label, err
}

// asNames returns arguments that name goods, with each scanned label as a wallet takes
// it. A picture of a container's code stands for that code.
func (a *app) asNames(arguments ...string) []string {
	names := slices.Clone(arguments)
	for i, text := range names {
		if hasPictureName(text) {
			if code, err := scanned(text); err == nil && parcel.IsContainerCode(code) {
				names[i] = code
			} else if _, absent := os.Stat(text); err != nil && absent == nil {
				a.warn(err.Error())
			}
		}
		if found := labelscan.Find(text); len(found) == 1 && found[0].Err == nil {
			if names[i] = found[0].Label.URI(); found[0].Layout != "" {
				a.warn(found[0].Warning())
			}
		}
	}
	return names
}

// parseLabel also recognises the things that are easily taken for a label.
func parseLabel(text string) (entries.Label, error) {
	if _, err := entries.ParseReceiveCode(text); err == nil {
		return entries.Label{}, badUsage("this is a receive code and no label: it goes to `spoq transfer --to`")
	}
	if parcel.IsAddress(text) {
		return entries.Label{}, badUsage("this is a standing address and no label: it goes to `spoq send --to`")
	} else if purse.IsCode(text) {
		return entries.Label{}, badUsage("this is a recovery or claim code and no label: `spoq receive --dry-run` shows its product, and `spoq receive` takes it")
	}
	if parcel.IsContainerCode(text) {
		return entries.Label{}, usageError{containerCode(text)}
	}
	return entries.ParseLabel(text)
}

// A containerCode is the error for one, whole or damaged, that was given as a label.
type containerCode string

func (containerCode) Error() string {
	return "this is a container's code, whole or damaged, and no label: it goes to `spoq show`, or to `spoq verify --asset`"
}
