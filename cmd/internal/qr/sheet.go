package qr

import (
	"bytes"
	_ "embed" // the sheet's template
	"html"
	"html/template"
	"io"
	"regexp"
	"slices"
)

// PerPage is the number of cards on a printed page, A4 or Letter.
const PerPage = 12

//go:embed sheet.html
var sheetHTML string

// Card is one code on a sheet and the words beside it.
type Card struct {
	// Text goes into the code, and in small print beside it.
	Text  string
	Title string
	Lines []string
	// Note says what the code is for. Long lines give way to it.
	Note string
}

// Sheet writes a page of HTML, complete in itself, from which a browser prints
// the cards: [PerPage] to a page, or one to each label of some size.
func Sheet(w io.Writer, title string, size Size, cards []Card) error {
	type drawn struct {
		Card
		placement
		Size int
		Path string
	}
	var pages [][]drawn
	for i, card := range cards {
		c, err := encode(card.Text)
		var p placement
		if err == nil && size != (Size{}) {
			p, err = size.place(c)
		}
		if err != nil {
			return err
		}
		if i%PerPage == 0 || size != (Size{}) {
			pages = append(pages, nil)
		}
		pages[len(pages)-1] = append(pages[len(pages)-1], drawn{card, p, c.size(), c.path()})
	}
	// It is parsed here, so that a program that only reads codes links no templates.
	return template.Must(template.New("sheet").Parse(sheetHTML)).Execute(w, struct {
		Title         string
		Width, Height float64
		Pages         [][]drawn
	}{title, size.width, size.height, pages})
}

var printedText = regexp.MustCompile(`<code>([^<]*)</code>`)

// IsSheetOf reports whether a file is a sheet for office paper with the codes
// of these cards, however an earlier release drew and worded them.
func IsSheetOf(file []byte, cards []Card) bool {
	return !bytes.Contains(file, []byte("\n@page { size:")) &&
		slices.EqualFunc(printedText.FindAllSubmatch(file, -1), cards, func(m [][]byte, card Card) bool { return html.UnescapeString(string(m[1])) == card.Text })
}
