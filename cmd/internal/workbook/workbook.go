// Package workbook turns one worksheet of an .xlsx file into CSV, within fixed limits.
//
// Excelize says what each cell shows. It passes over damage without a word and has
// no bound but the total size, so it is given only parts that have been looked
// through here.
package workbook

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"

	"github.com/xuri/excelize/v2"
)

// A Sheet is one worksheet.
type Sheet struct {
	Name string
	// CSV has a row for each of the worksheet's, with commas between the cells.
	CSV []byte
	// These are the first row and the first column that hold something but are
	// hidden, counted from 1, or 0.
	HiddenRow, HiddenColumn int
}

// Read returns the worksheet with a name. Without a name it returns the only one
// that is neither hidden nor empty.
func Read(r io.Reader, name string) (_ *Sheet, err error) {
	a, err := openArchive(r)
	if err != nil {
		return nil, err
	}
	s, err := a.choose(name)
	if err != nil {
		return nil, err
	}
	needed, err := a.repack(s.part)
	if err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("", "spoq-workbook-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	defer func() {
		if recover() != nil { // the library indexes by what the file says
			err = damaged(errors.New("a cell or its format makes no sense"))
		}
	}()
	f, err := excelize.OpenReader(bytes.NewReader(needed), excelize.Options{
		UnzipSizeLimit: maxInflated, UnzipXMLSizeLimit: inMemory, TmpDir: scratch, ShortDatePattern: "yyyy-mm-dd",
	})
	if f != nil {
		defer f.Close()
	}
	if err != nil {
		return nil, damaged(err)
	}
	keepDigits(f)
	return s.convert(f, min(maxText, maxReuse*int(maxElement+a.inflated)))
}

func damaged(err error) error {
	return fmt.Errorf(`the workbook is damaged (%.100q); open it and save it again, or save the sheet as "CSV UTF-8"`, err.Error())
}

var (
	// trimmings matches what a format has besides the form of a positive number: colours, locales, padding and other cases.
	trimmings = regexp.MustCompile(`\[(\$-\w+|\w+)\]|[_*].|;.*`)
	// blurring matches the forms that would round a whole number or group its digits.
	blurring = regexp.MustCompile(`(?i)^(general|standard|g/\pL+|@|#[#, ]*0?|0),*$|[0#]e[+-][0#]`)
)

// keepDigits has numbers come as they are stored, where their format only blurs
// them. Other formats stay, since they hold leading zeros, dates and prices.
func keepDigits(f *excelize.File) {
	const longestFormat, asStored, twoDecimals = 255, -1, 2
	instead := map[int]int{4: twoDecimals, 39: twoDecimals, 40: twoDecimals, 43: twoDecimals}
	for _, id := range []int{0, 1, 3, 11, 37, 38, 41, 48, 49} {
		instead[id] = asStored
	}
	if f.Styles.NumFmts != nil {
		for _, format := range f.Styles.NumFmts.NumFmt {
			switch form := trimmings.ReplaceAllString(format.FormatCode, ""); {
			case len(format.FormatCode) > longestFormat || blurring.MatchString(form):
				instead[format.NumFmtID] = asStored
			case form == "#,##0.00":
				instead[format.NumFmtID] = twoDecimals
			default:
				delete(instead, format.NumFmtID)
			}
		}
	}
	if f.Styles.CellXfs != nil {
		for i, style := range f.Styles.CellXfs.Xf {
			if style.NumFmtID == nil {
				f.Styles.CellXfs.Xf[i].NumFmtID = new(asStored)
			} else if id, ok := instead[*style.NumFmtID]; ok {
				f.Styles.CellXfs.Xf[i].NumFmtID = &id
			}
		}
	}
}

func (s *survey) convert(f *excelize.File, limit int) (*Sheet, error) {
	rows, err := f.Rows(s.name)
	if err != nil {
		return nil, damaged(err)
	}
	defer rows.Close()
	var text bytes.Buffer
	out := csv.NewWriter(&text)
	sheet := &Sheet{Name: s.name, HiddenRow: s.hiddenRow}
	var merged []carried
	for row := 1; row <= s.lastRow; row++ {
		if !rows.Next() {
			return nil, damaged(errors.New("its rows end early"))
		}
		cells, err := rows.Columns()
		if err != nil {
			return nil, damaged(err)
		}
		for _, r := range s.rounded[row] {
			if r.column < len(cells) { // as 1.2E+15, which nobody takes for a serial
				cells[r.column] = strconv.FormatFloat(r.value, 'E', -1, 64)
			}
		}
		cells, merged = fillDown(cells, row, merged, s.merges[row])
		for i, cell := range cells {
			if sheet.HiddenColumn == 0 && cell != "" && s.hiddenColumns[i] {
				sheet.HiddenColumn = i + 1
			}
		}
		if err := out.Write(cells); err != nil {
			return nil, err
		}
		if text.Len() > limit {
			return nil, errInflates
		}
	}
	out.Flush()
	sheet.CSV = text.Bytes()
	return sheet, out.Error()
}

// carried is a cell that is merged with those below it.
type carried struct {
	merge
	text string
}

// fillDown gives a row that is not empty the cells that reach into it from above,
// and returns those that may reach further.
func fillDown(cells []string, row int, above []carried, starting []merge) ([]string, []carried) {
	above = slices.DeleteFunc(above, func(c carried) bool { return c.lastRow < row })
	if len(cells) == 0 {
		return cells, above
	}
	for _, c := range above {
		cells = append(cells, make([]string, max(0, c.column+1-len(cells)))...)
		cells[c.column] = c.text
	}
	for _, m := range starting {
		if m.column < len(cells) && len(above) < maxCells {
			above = append(above, carried{m, cells[m.column]})
		}
	}
	return cells, above
}
