package qr

import (
	_ "embed" // the sheet's template
	"html/template"
	"io"
)

// PerPage is the number of cards on a printed page, A4 or Letter.
const PerPage = 12

//go:embed sheet.html
var sheetHTML string

var sheetTemplate = template.Must(template.New("sheet").Parse(sheetHTML))

// Card is one code on a sheet and the words beside it.
type Card struct {
	// Text goes into the code, and in small print beside it.
	Text  string
	Title string
	Lines []string
}

// Sheet writes a page of HTML, complete in itself, from which a browser prints
// the cards.
func Sheet(w io.Writer, title string, cards []Card) error {
	type drawn struct {
		Card
		Size int
		Path string
	}
	var pages [][]drawn
	for i, card := range cards {
		c, err := encode(card.Text)
		if err != nil {
			return err
		}
		if i%PerPage == 0 {
			pages = append(pages, nil)
		}
		pages[i/PerPage] = append(pages[i/PerPage], drawn{card, c.size(), c.path()})
	}
	return sheetTemplate.Execute(w, struct {
		Title string
		Pages [][]drawn
	}{title, pages})
}
