package workbook

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// A survey is what a worksheet has besides the values of its cells.
type survey struct {
	name, part    string
	row, lastRow  int // the last that was read, and the last that holds something
	hiddenRow     int
	hiddenColumns map[int]bool      // counted from 0
	merges        map[int][]merge   // by their first rows
	rounded       map[int][]rounded // by their rows
	problem       error             // that matters only if this worksheet is read
}

// A merge joins a cell with those below it.
type merge struct{ column, lastRow int }

// A rounded cell holds a number of more than 15 digits, of which a spreadsheet keeps no more.
type rounded struct {
	column int
	value  float64
}

type row struct {
	Number int  `xml:"r,attr"`
	Hidden bool `xml:"hidden,attr"`
	Cells  []struct {
		Name    string    `xml:"r,attr"`
		Type    string    `xml:"t,attr"`
		Formula *struct{} `xml:"f"`
		Inline  *struct{} `xml:"is"`
		Value   string    `xml:"v"`
		Other   *struct{} `xml:",any"`
	} `xml:"c"`
	Other *struct{} `xml:",any"`
}

func (a *archive) survey(s *survey) error {
	if a.parts[s.part] == nil {
		return damaged(errors.New("a worksheet is missing"))
	}
	s.hiddenColumns, s.merges, s.rounded = map[int]bool{}, map[int][]merge{}, map[int][]rounded{}
	return a.walk(s.part, maxElements, func(d *xml.Decoder, e xml.StartElement) (bool, error) {
		switch e.Name.Local {
		case "row":
			var r row
			if err := d.DecodeElement(&r, &e); err != nil {
				return false, err
			}
			return true, s.add(r, a.texts)
		case "c":
			return false, errors.New("a cell stands outside the rows")
		case "col":
			first, _ := strconv.Atoi(attribute(e, "min")) // what is no number hides no column
			last, _ := strconv.Atoi(attribute(e, "max"))
			hidden, _ := strconv.ParseBool(attribute(e, "hidden"))
			for c := max(first, 1); hidden && c <= min(last, maxCells) && !s.hiddenColumns[c-1]; c++ {
				s.hiddenColumns[c-1] = true
			}
		case "mergeCell":
			from, to, _ := strings.Cut(attribute(e, "ref"), ":")
			column, first, err := excelize.CellNameToCoordinates(from)
			if _, last, _ := excelize.CellNameToCoordinates(to); err == nil && last > first {
				s.merges[first] = append(s.merges[first], merge{column - 1, last})
			}
		}
		return false, nil
	})
}

func (s *survey) add(r row, texts []int32) error {
	if r.Number = cmp.Or(r.Number, s.row+1); r.Number <= s.row || r.Number > excelize.TotalRows {
		return errors.New("its rows are out of order, or too many")
	}
	if s.row = r.Number; r.Other != nil {
		return errors.New("a row holds something else than cells")
	}
	filled, size, column := 0, 0, 0
	for _, c := range r.Cells {
		before := column
		if column++; c.Name != "" {
			column, _, _ = excelize.CellNameToCoordinates(c.Name) // or -1
		}
		if column <= before || c.Other != nil {
			return errors.New("a cell is out of order, or holds something else than a value")
		}
		if c.Type == "s" && c.Value != "" {
			i, err := strconv.Atoi(strings.TrimSpace(c.Value))
			if err != nil || i < 0 || i >= len(texts) {
				return errors.New("a cell's text is missing")
			}
			size += int(texts[i])
		}
		if value, err := strconv.ParseFloat(c.Value, 64); err == nil && value >= 1e15 && (c.Type == "" || c.Type == "n") {
			s.rounded[s.row] = append(s.rounded[s.row], rounded{column - 1, value})
		}
		if c.Formula != nil && c.Value == "" && c.Type != "str" && s.problem == nil {
			s.problem = fmt.Errorf("row %d has a formula whose result the workbook does not hold; open it in a spreadsheet and save it again", s.row)
		}
		if c.Value != "" || c.Inline != nil || c.Formula != nil {
			filled++
		}
	}
	if filled > maxCells || size > maxElement {
		s.problem = fmt.Errorf("row %d has more than %d columns or %d MiB of text; remove some", s.row, maxCells, maxElement>>20)
	}
	if filled > 0 {
		if s.lastRow = s.row; r.Hidden {
			s.hiddenRow = cmp.Or(s.hiddenRow, s.row)
		}
	}
	return nil
}
