// Package wire encodes and signs the few Sawtooth messages that spoq uses.
// docs/spec/sawtooth.md lists them.
package wire

import (
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
)

// encoder builds a proto3 message. Like the reference library it leaves zero
// values out, except in repeated fields.
type encoder []byte

func (e encoder) uint(field protowire.Number, v uint64) encoder {
	if v == 0 {
		return e
	}
	return protowire.AppendVarint(protowire.AppendTag(e, field, protowire.VarintType), v)
}

func (e encoder) bytes(field protowire.Number, v []byte) encoder {
	if len(v) == 0 {
		return e
	}
	return protowire.AppendBytes(protowire.AppendTag(e, field, protowire.BytesType), v)
}

func (e encoder) string(field protowire.Number, v string) encoder {
	return e.bytes(field, []byte(v))
}

func (e encoder) strings(field protowire.Number, list []string) encoder {
	for _, v := range list {
		e = protowire.AppendString(protowire.AppendTag(e, field, protowire.BytesType), v)
	}
	return e
}

// fields is a decoded proto3 message. Its byte values share the input's memory.
type fields struct {
	uints map[protowire.Number]uint64
	lists map[protowire.Number][][]byte
}

// decode splits a message into its fields. Fields of other wire types are
// skipped, so that a newer validator may add some. With an error, it returns
// the fields before the malformed one.
func decode(b []byte) (fields, error) {
	f := fields{map[protowire.Number]uint64{}, map[protowire.Number][][]byte{}}
	for len(b) > 0 {
		field, kind, n := protowire.ConsumeTag(b)
		if n < 0 {
			return f, fmt.Errorf("malformed message: %w", protowire.ParseError(n))
		}
		b = b[n:]
		switch kind {
		case protowire.VarintType:
			f.uints[field], n = protowire.ConsumeVarint(b)
		case protowire.BytesType:
			var v []byte
			if v, n = protowire.ConsumeBytes(b); n >= 0 {
				f.lists[field] = append(f.lists[field], v)
			}
		default:
			n = protowire.ConsumeFieldValue(field, kind, b)
		}
		if n < 0 {
			return f, fmt.Errorf("malformed field %d: %w", field, protowire.ParseError(n))
		}
		b = b[n:]
	}
	return f, nil
}

// bytes returns a singular field. As in protobuf, the last occurrence counts.
func (f fields) bytes(field protowire.Number) []byte {
	if list := f.lists[field]; len(list) > 0 {
		return list[len(list)-1]
	}
	return nil
}

func (f fields) string(field protowire.Number) string { return string(f.bytes(field)) }

func (f fields) strings(field protowire.Number) []string {
	var list []string
	for _, v := range f.lists[field] {
		list = append(list, string(v))
	}
	return list
}
