package sheet

import (
	"fmt"
	"hash/maphash"
	"strings"
)

// serialSet finds repeated products. It keeps 128 randomly keyed bits of each,
// so that its size does not depend on their length.
type serialSet struct {
	seeds [2]maphash.Seed
	rows  map[[2]uint64]serialRow
	gtins map[string]int32 // numbered from 1
}

type serialRow struct{ gtin, row int32 }

func newSerialSet() *serialSet {
	return &serialSet{[2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}, map[[2]uint64]serialRow{}, map[string]int32{}}
}

// add refuses a serial that it has, unless both rows have a GTIN and those differ.
// Then it returns the earlier row.
func (s *serialSet) add(serial, gtin string, row int) (twin int, err error) {
	if serial == "" {
		return 0, nil
	}
	if gtin = strings.TrimLeft(gtin, "0"); gtin != "" && s.gtins[gtin] == 0 {
		s.gtins[gtin] = int32(len(s.gtins) + 1)
	}
	this := serialRow{s.gtins[gtin], int32(row)}
	key := [2]uint64{maphash.String(s.seeds[0], serial), maphash.String(s.seeds[1], serial)}
	first, repeated := s.rows[key]
	if repeated && this.gtin != 0 && first.gtin != 0 && this.gtin != first.gtin {
		twin, key[0] = int(first.row), key[0]^uint64(this.gtin)
		first, repeated = s.rows[key]
	}
	if repeated {
		return 0, fmt.Errorf("serial %s is already in row %d; each serial may stand only once for a GTIN", quote(serial), first.row)
	}
	s.rows[key] = this
	return twin, nil
}
