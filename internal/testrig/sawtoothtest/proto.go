package sawtoothtest

import "google.golang.org/protobuf/encoding/protowire"

// message is a protobuf message, read and written by field number.
type message []byte

func (m message) withBytes(field protowire.Number, values ...[]byte) message {
	for _, v := range values {
		m = protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), v)
	}
	return m
}

func (m message) withText(field protowire.Number, values ...string) message {
	for _, v := range values {
		m = m.withBytes(field, []byte(v))
	}
	return m
}

func (m message) withNumber(field protowire.Number, v uint64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), v)
}

// values returns the encoded values of a field, as far as m is well formed.
func (m message) values(field protowire.Number, kind protowire.Type) (values [][]byte) {
	for {
		f, k, n := protowire.ConsumeField(m)
		if n < 0 {
			return values
		}
		if f == field && k == kind {
			values = append(values, m[protowire.SizeTag(f):n])
		}
		m = m[n:]
	}
}

func (m message) list(field protowire.Number) (list []message) {
	for _, v := range m.values(field, protowire.BytesType) {
		v, _ = protowire.ConsumeBytes(v)
		list = append(list, v)
	}
	return list
}

func (m message) texts(field protowire.Number) (list []string) {
	for _, v := range m.list(field) {
		list = append(list, string(v))
	}
	return list
}

func (m message) bytes(field protowire.Number) (last message) {
	for _, last = range m.list(field) { //nolint:revive // the last value counts
	}
	return last
}

func (m message) text(field protowire.Number) string { return string(m.bytes(field)) }

func (m message) number(field protowire.Number) (last uint64) {
	for _, v := range m.values(field, protowire.VarintType) {
		last, _ = protowire.ConsumeVarint(v)
	}
	return last
}
