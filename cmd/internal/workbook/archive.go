package workbook

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

const (
	maxFile     = 64 << 20
	maxInflated = 512 << 20 // of the parts that are read
	maxRatio    = 100       // of a part larger than inMemory; a real one has about 10
	inMemory    = 4 << 20   // a larger sheet or table of texts is unpacked to a file
	maxSetting  = 16 << 20  // any other part
	maxSettings = 1 << 19   // elements in one of those
	maxElements = 1 << 22   // rows, texts and all else that stands by itself in a part
	maxElement  = 1 << 20   // bytes of one of them
	maxDepth    = 64
	maxCells    = 1024      // that hold something, in a row
	maxText     = 128 << 20 // of the CSV
	maxReuse    = 16        // the CSV's size over the parts', since many cells can refer to one text
)

// The parts besides a worksheet that are needed to read it.
const (
	bookPart    = "xl/workbook.xml"
	linksPart   = "xl/_rels/workbook.xml.rels"
	stylesPart  = "xl/styles.xml"
	stringsPart = "xl/sharedstrings.xml"
)

var errInflates = errors.New(`the workbook unpacks to far more than a list needs, and is not read; save the sheet as "CSV UTF-8"`)

// An archive is a workbook's parts, by their names in lower case.
type archive struct {
	parts    map[string]*zip.File
	inflated uint64
	texts    []int32 // the sizes of those in the table that cells refer to
}

func openArchive(r io.Reader) (*archive, error) {
	file, err := io.ReadAll(io.LimitReader(r, maxFile+1))
	if err != nil {
		return nil, err
	}
	if len(file) > maxFile {
		return nil, fmt.Errorf(`the workbook is larger than %d MiB; save the sheet as "CSV UTF-8"`, maxFile>>20)
	}
	z, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return nil, damaged(err)
	}
	a := &archive{parts: map[string]*zip.File{}}
	for _, part := range z.File {
		a.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	if a.parts[bookPart] == nil {
		return nil, errors.New(`the file is an archive or a workbook of another kind than .xlsx; save the sheet as .xlsx or as "CSV UTF-8"`)
	}
	if err := a.walkSettings(stylesPart, func(*xml.Decoder, xml.StartElement) (bool, error) { return false, nil }); err != nil {
		return nil, err
	}
	return a, a.walk(stringsPart, maxElements, func(d *xml.Decoder, e xml.StartElement) (bool, error) {
		if e.Name.Local != "si" {
			return false, nil
		}
		start, err := d.InputOffset(), d.Skip()
		a.texts = append(a.texts, int32(d.InputOffset()-start))
		return true, err
	})
}

// A visitor is shown the start of an element, and reports whether it read it to its end.
type visitor func(*xml.Decoder, xml.StartElement) (ended bool, err error)

// walkSettings is walk for a part that the library holds in memory, many times its size.
func (a *archive) walkSettings(name string, visit visitor) error {
	if part := a.parts[name]; part != nil && part.UncompressedSize64 > maxSetting {
		return errInflates
	}
	return a.walk(name, maxSettings, visit)
}

// walk reads a part through, if it is there. Package zip holds it to the size that it declares.
func (a *archive) walk(name string, elements int, visit visitor) error {
	part := a.parts[name]
	if part == nil {
		return nil
	}
	size := part.UncompressedSize64
	if size > maxInflated-a.inflated || size > inMemory && size/maxRatio > min(part.CompressedSize64, maxFile) {
		return errInflates
	}
	a.inflated += size
	in, err := part.Open()
	if err != nil {
		return damaged(err)
	}
	defer in.Close()
	limited := &io.LimitedReader{R: in}
	d := xml.NewDecoder(limited)
	for depth := 0; ; {
		limited.N = maxElement
		token, err := d.Token()
		switch e := token.(type) {
		case xml.StartElement:
			if elements--; elements < 0 || depth > maxDepth {
				return errInflates
			}
			var ended bool
			if ended, err = visit(d, e); !ended {
				depth++
			}
		case xml.EndElement:
			depth--
		}
		switch {
		case limited.N == 0:
			return errInflates
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return damaged(err)
		}
	}
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// choose looks through the worksheet with a name, or through all to find the only one.
func (a *archive) choose(name string) (*survey, error) {
	parts := map[string]string{}
	err := a.walkSettings(linksPart, func(_ *xml.Decoder, e xml.StartElement) (bool, error) {
		target := strings.ToLower(strings.ReplaceAll(attribute(e, "Target"), `\`, "/"))
		if !path.IsAbs(target) {
			target = path.Join("/xl", target)
		}
		parts[attribute(e, "Id")] = path.Clean(target)[1:]
		return false, nil
	})
	if err != nil {
		return nil, err
	}
	var names []string
	var sheets []*survey
	err = a.walkSettings(bookPart, func(_ *xml.Decoder, e xml.StartElement) (bool, error) {
		if e.Name.Local != "sheet" {
			return false, nil
		}
		s := &survey{name: attribute(e, "name"), part: parts[attribute(e, "id")]}
		if slices.ContainsFunc(names, func(n string) bool { return strings.EqualFold(n, s.name) }) || len(names) == maxCells {
			return false, errors.New("its worksheets are too many, or share a name")
		}
		names = append(names, s.name)
		if strings.EqualFold(s.name, name) || name == "" && !strings.Contains(strings.ToLower(attribute(e, "state")), "hidden") {
			sheets = append(sheets, s)
		}
		return false, nil
	})
	for _, s := range sheets {
		if err == nil {
			err = a.survey(s)
		}
	}
	switch filled := slices.DeleteFunc(slices.Clone(sheets), func(s *survey) bool { return s.lastRow == 0 }); {
	case err != nil:
		return nil, err
	case len(filled) == 1:
		return filled[0], filled[0].problem
	case len(filled) > 1:
		return nil, fmt.Errorf("the workbook has the worksheets %.40q; name the one to read with --worksheet", names[:min(len(names), 20)])
	case len(sheets) == 0:
		return nil, fmt.Errorf("the workbook has no worksheet %.40q; --worksheet takes one of %.40q", name, names[:min(len(names), 20)])
	}
	return nil, fmt.Errorf("the worksheet %.40q is empty", sheets[0].name)
}

// repack returns a workbook with one worksheet's part and no other that was not walked.
func (a *archive) repack(sheet string) ([]byte, error) {
	var file bytes.Buffer
	z := zip.NewWriter(&file)
	for _, name := range []string{bookPart, linksPart, stylesPart, stringsPart, sheet} {
		if part := a.parts[name]; part != nil {
			if err := z.Copy(part); err != nil {
				return nil, damaged(err)
			}
		}
	}
	root, err := z.Create("_rels/.rels")
	if err == nil {
		_, err = io.WriteString(root, rootLinks)
	}
	err = errors.Join(err, z.Close())
	return file.Bytes(), err
}

const rootLinks = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="rId1" ` +
	`Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="` + bookPart + `"/></Relationships>`
