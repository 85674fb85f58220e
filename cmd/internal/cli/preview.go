package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
	"github.com/spoqchain/spoq/cmd/internal/sheet"
	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
	"github.com/spoqchain/spoq/wallet"
)

// A preview is what "publish --dry-run" understood of a product list.
type preview struct {
	sheet.Layout
	Products      int          `json:"products"`
	WithoutSerial int          `json:"without_serial"`
	First         []previewRow `json:"first"`
}

type previewRow struct {
	Row    int               `json:"row"`
	Name   string            `json:"name"`
	Serial string            `json:"serial"`
	GTIN   string            `json:"gtin"`
	Batch  []string          `json:"batch,omitempty"`
	Parts  []string          `json:"parts,omitempty"`
	Data   map[string]string `json:"data,omitempty"`
}

// previewList checks every row as publishing does, and needs no wallet.
func (a *app) previewList(ctx context.Context, file listFile) error {
	const shown = 5
	return a.withProducts(file, func(list *sheet.List) error {
		p := preview{Layout: list.Layout(), Products: list.Len()}
		for row, err := range list.Rows() {
			if err != nil {
				return badUsage("%s: %w", file.path, err)
			}
			if row.Serial == "" {
				p.WithoutSerial++
			}
			if len(p.First) < shown {
				for i, part := range row.Parts {
					if labelscan.Find(part) != nil {
						row.Parts[i] = "[a label]"
					}
				}
				p.First = append(p.First, previewRow{row.Line, row.Name, row.Serial, row.GTIN, row.Batch, row.Parts, row.Data})
			}
		}
		a.warnOfRepeats(ctx, list)
		return a.print(p, p.lines()...)
	})
}

// warnOfRepeats compares a list with what the wallet has published, if there is one
// that opens without a question.
func (a *app) warnOfRepeats(ctx context.Context, list *sheet.List) {
	a.stdin = nil
	w, err := a.openWallet()
	if err != nil {
		return
	}
	defer w.Close()
	warnings, err := w.Repeats(ctx, func(yield func(wallet.Product, error) bool) {
		for row, err := range list.Rows() {
			if !yield(wallet.Product{Name: row.Name, Serial: row.Serial, GTIN: row.GTIN}, err) {
				return
			}
		}
	})
	if err != nil {
		a.warn("the list could not be compared with what this wallet has published: " + err.Error())
	}
	for _, line := range warnings {
		a.warn(line)
	}
}

func (p preview) lines() []string {
	const width = 60
	separator := "one column"
	if p.Worksheet != "" {
		separator = fmt.Sprintf("worksheet %q", p.Worksheet)
	} else if p.Separator != "" {
		separator = fmt.Sprintf("separated by %q", p.Separator)
	}
	lines := []string{fmt.Sprintf("%s, %s, header in row %d.", p.Encoding, separator, p.HeaderRow), "", "Columns"}
	for _, c := range p.Columns {
		role := string(c.Role)
		if c.Role == sheet.RoleData {
			role += ", which whoever has the label can read"
		}
		lines = append(lines, fmt.Sprintf("  %-2s %-20s %s", c.Letter, verdicttext.Clip(c.Heading, width), role))
	}
	lines = append(lines, "", "First products")
	for _, r := range p.First {
		lines = append(lines, fmt.Sprintf("  row %d: %s, serial %s", r.Row, verdicttext.Clip(r.Name, width), cmp.Or(r.Serial, "drawn at random")))
		fact := func(name, value string) {
			if value != "" {
				lines = append(lines, "      "+verdicttext.Clip(name, width)+": "+verdicttext.Clip(value, width))
			}
		}
		fact("GTIN", r.GTIN)
		fact("Packed in", strings.Join(r.Batch, " / "))
		fact("Parts", strings.Join(r.Parts, ", "))
		for _, name := range slices.Sorted(maps.Keys(r.Data)) {
			fact(name, r.Data[name])
		}
	}
	total := count(p.Products, "product")
	if p.WithoutSerial > 0 {
		total += fmt.Sprintf(", %d without a serial", p.WithoutSerial)
	}
	return append(lines, "", total+". Nothing was published.")
}
