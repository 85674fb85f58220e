package sheet

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/fingerprint"
)

// unique are the types of fingerprint that no two objects share. A barcode
// without a serial is on many, and an importer's own type may be.
var unique = []fingerprint.Type{fingerprint.Groth16PUF, fingerprint.SchnorrPUF, fingerprint.Optical, fingerprint.TagUID, fingerprint.HaLo}

// A checker is one pass over a product list.
type checker struct {
	*List
	count    int
	problems Problems
	misfit   map[Role]int // the first row whose cell was refused
	advice   *advice
	sums     sums
	serials  *serialSet
	objects  map[[sha256.Size]byte]int

	before, last Row
	filled       int // cells of the last row

	oddGTINs, oddSerials, repeatedObjects, sumLike, swallowing doubts
	unnumbered, twin                                           string
}

func (l *List) check(extra func(Row) error) *checker {
	c := &checker{List: l, misfit: map[Role]int{}, advice: newAdvice(l.columns), serials: newSerialSet(), objects: map[[sha256.Size]byte]int{}}
	err := l.table.each(func(line int, cells []string) error {
		if l.repeatsHeader(cells) {
			return twoHeaders(l.table.headerRow, line)
		}
		if c.count++; c.count > maxProducts {
			return fmt.Errorf("row %d: a list holds at most %d products; divide it", line, maxProducts)
		}
		c.add(line, cells, extra)
		return nil
	})
	if err == nil && c.count > 1 && c.problems.lastRow != c.last.Line {
		if err := checkLast(c.before, c.last, c.filled); err != nil {
			c.problems.Add(c.last.Line, err)
		}
	}
	c.problems.stop(err)
	return c
}

func (c *checker) add(line int, cells []string, extra func(Row) error) {
	at := func(role Role) string { return cellAt(cells, indexOf(c.columns, role)) }
	if c.sums.ends(at(RoleName), c.last.Name, at(RoleSerial), at(RoleGTIN)) {
		c.problems.Add(line, fmt.Errorf("%s looks like the sheet's sum, since it adds up the rows above; delete the row", quote(at(RoleName))))
		return
	}
	refuse := func(role Role, err error) {
		if c.problems.Add(line, err); c.misfit[role] == 0 {
			c.misfit[role] = line
		}
	}
	row := c.parse(line, cells, refuse)
	if row.Name == "" {
		refuse(RoleName, c.nameless())
	}
	if twin, err := c.serials.add(row.Serial, row.GTIN, line); err != nil {
		refuse(RoleSerial, err)
	} else if twin > 0 && c.twin == "" {
		c.twin = fmt.Sprintf("row %d: serial %s is also in row %d, under another GTIN; these are two products, and a list of serials must name each by its label or with its GTIN",
			line, quote(row.Serial), twin)
	}
	if extra != nil && c.problems.lastRow != line {
		if err := extra(row); err != nil {
			refuse(RoleData, err)
		}
	}
	if c.table.sep == '\t' && slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "\t") && strings.Contains(cell, "\n") }) {
		c.swallowing.add("row %d: two quotation marks enclose tabs and line breaks, which become one cell; if those are rows, remove the first mark", line)
	}
	c.doubt(row)
	c.advice.add(row, cells)
	c.before, c.last, c.filled = c.last, row, countFilled(cells)
}

func (c *checker) nameless() error {
	if c.count > 1 && slices.ContainsFunc(c.columns, func(c Column) bool { return slices.Contains([]string{"handle", "urlhandle"}, fold(c.Heading)) }) {
		return errors.New("the product has no name, since Shopify leaves the title empty in the rows of further variants and pictures; " +
			"fill it down for each variant, and delete the other rows")
	}
	return errors.New("the product has no name; fill it in or delete the row")
}

// doubt notes what may be wrong with a row that passes.
func (c *checker) doubt(row Row) {
	if doubt := doubtGTIN(row.GTIN); doubt != "" {
		c.oddGTINs.add("row %d: GTIN %s %s; it is kept as typed", row.Line, row.GTIN, doubt)
	}
	if doubt := doubtSerial(row.Serial); doubt != "" {
		c.oddSerials.add("row %d: serial %s %s; it is kept as typed", row.Line, quote(row.Serial), doubt)
	}
	if row.Serial == "" && c.unnumbered == "" && indexOf(c.columns, RoleSerial) >= 0 {
		c.unnumbered = fmt.Sprintf("row %d: %s has no serial; it and every other such row is a product, with a serial drawn at random", row.Line, quote(row.Name))
	}
	if row.Serial == "" && row.GTIN == "" && c.count > 1 && row.Name != c.last.Name && namesSum(row.Name) {
		c.sumLike.add("row %d: %s becomes a product; if it is a sum, delete the row", row.Line, quote(row.Name))
	}
	// Rows may describe one object, as when a cell was filled down, but a kit's parts may share one tag.
	if row.Fingerprint != nil && slices.Contains(unique, row.Fingerprint.Type) {
		key := sha256.Sum256([]byte(row.Fingerprint.String()))
		if first, ok := c.objects[key]; ok {
			c.repeatedObjects.add("row %d: the fingerprint is already in row %d, so one object will pass as both products and any other will fail; enrol each object", row.Line, first)
		} else {
			c.objects[key] = row.Line
		}
	}
}

// tell gives the warnings about rows. A list that is refused gets none, since they would bury the refusal.
func (c *checker) tell(opts Options) {
	c.oddGTINs.tell(opts, "have a doubtful GTIN")
	c.oddSerials.tell(opts, "have a doubtful serial")
	c.repeatedObjects.tell(opts, "repeat a fingerprint")
	c.sumLike.tell(opts, "may be sums")
	c.swallowing.tell(opts, "have such a cell")
	for _, line := range []string{c.unnumbered, c.twin} {
		if line != "" {
			opts.warn("%s", line)
		}
	}
}
