package second

import (
	"bytes"
	"math"
	"unicode/utf8"
)

// CBOR's major types.
const (
	unsigned = iota
	negative
	byteString
	textString
	array
	table
	simple = 7
)

// item is one CBOR value. A map's keys and values alternate in items.
type item struct {
	major byte
	n     uint64
	data  []byte
	items []item
}

// parse reads one item in the deterministic encoding of docs/spec.md.
func parse(b []byte, depth int) (it item, rest []byte, ok bool) {
	if len(b) == 0 || depth > 16 {
		return it, nil, false
	}
	it.major, it.n, b = b[0]>>5, uint64(b[0]&31), b[1:]
	if it.major == simple {
		return it, b, 20 <= it.n && it.n <= 22 // false, true and null
	}
	if it.n >= 24 {
		size := 1 << int(it.n-24)
		if size > 8 || size > len(b) {
			return it, nil, false
		}
		it.n = 0
		for _, digit := range b[:size] {
			it.n = it.n<<8 | uint64(digit)
		}
		if b = b[size:]; it.n < max(24, uint64(1)<<(4*size)) {
			return it, nil, false
		}
	}
	switch {
	case it.major <= negative:
		return it, b, true
	case it.major > table || it.n > uint64(len(b)):
		return it, nil, false
	case it.major <= textString:
		it.data = b[:it.n]
		return it, b[it.n:], it.major == byteString || utf8.Valid(it.data)
	}
	count := it.n
	if it.major == table {
		count *= 2
	}
	var key []byte
	for i := range count {
		next, rest, ok := parse(b, depth+1)
		if !ok {
			return it, nil, false
		}
		if encoded := b[:len(b)-len(rest)]; it.major == table && i%2 == 0 {
			if bytes.Compare(key, encoded) >= 0 {
				return it, nil, false
			}
			key = encoded
		}
		it.items, b = append(it.items, next), rest
	}
	return it, b, true
}

// A rule is a CDDL type.
type rule func(item) bool

func sized(major byte, least, most uint64) rule {
	return func(it item) bool { return it.major == major && least <= it.n && it.n <= most }
}

func (r rule) and(more func(item) bool) rule {
	return func(it item) bool { return r(it) && more(it) }
}

func (r rule) or(other rule) rule {
	return func(it item) bool { return r(it) || other(it) }
}

// record is an array with one rule for each element.
func record(rules ...rule) rule {
	return sized(array, uint64(len(rules)), uint64(len(rules))).and(each(rules...))
}

func list(least, most uint64, element rule) rule { return sized(array, least, most).and(each(element)) }

// each applies the rules in turn, round and round.
func each(rules ...rule) func(item) bool {
	return func(it item) bool {
		for i, element := range it.items {
			if !rules[i%len(rules)](element) {
				return false
			}
		}
		return true
	}
}

// neighbours tests each element against the one before it.
func neighbours(fit func(before, after item) bool) func(item) bool {
	return func(it item) bool {
		for i := 1; i < len(it.items); i++ {
			if !fit(it.items[i-1], it.items[i]) {
				return false
			}
		}
		return true
	}
}

var (
	number  = sized(unsigned, 0, math.MaxUint64)
	tstr    = sized(textString, 0, math.MaxUint64)
	boolean = sized(simple, 20, 21)
	null    = sized(simple, 22, 22)
	bytes32 = sized(byteString, 32, 32)
)
