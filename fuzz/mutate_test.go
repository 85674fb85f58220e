package fuzz

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// A pool holds addresses, keys, names and numbers by type. Random bytes never
// hit another asset's address, and a cheat would try just that.
type pool map[reflect.Type][]reflect.Value

// fields lists the exported parts of v, the composite ones too.
func fields(v reflect.Value) (all []reflect.Value) {
	switch v.Kind() {
	case reflect.Interface:
		return fields(v.Elem())
	case reflect.Pointer:
		if !v.IsNil() {
			all = fields(v.Elem())
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() {
				all = append(all, fields(value)...)
			}
		}
		return all
	case reflect.Slice:
		for i := 0; i < v.Len() && v.Type().Elem().Kind() != reflect.Uint8; i++ {
			all = append(all, fields(v.Index(i))...)
		}
	}
	if v.CanSet() {
		all = append(all, v)
	}
	return all
}

// learn adds the parts of the value that v points to.
func (p pool) learn(v any) pool {
	for _, f := range fields(reflect.ValueOf(v)) {
		if f.Comparable() && f.Kind() != reflect.Pointer && !slices.ContainsFunc(p[f.Type()], f.Equal) {
			p[f.Type()] = append(p[f.Type()], reflect.ValueOf(f.Interface()))
		}
	}
	return p
}

var oddTexts = []string{"", " ", "a\nb", "\x1b[2J", "\u202eevil", "\xff", "<b>", "{}", "[[1e999]]", "file:///x", strings.Repeat("x", 5000)}

// mutate changes the value that v points to. Each step of the script has three
// bytes: which part, what to do, and with which value.
func (p pool) mutate(v any, script []byte) {
	for step := range slices.Chunk(script[:min(len(script)/3, 8)*3], 3) {
		all := fields(reflect.ValueOf(v))
		f, op, arg := all[int(step[0])%len(all)], int(step[1]), int(step[2])
		if known := p[f.Type()]; op%2 == 0 && len(known) > 0 {
			f.Set(known[arg%len(known)])
		} else {
			alter(f, op/2, arg)
		}
	}
}

func alter(f reflect.Value, op, arg int) {
	number := func(n uint64) uint64 {
		return []uint64{n + 1, n - 1, uint64(arg), math.MaxUint64 - uint64(arg), n ^ 1<<(arg%64)}[op%5]
	}
	switch kind := f.Kind(); {
	case kind == reflect.Bool:
		f.SetBool(!f.Bool())
	case f.CanUint():
		f.SetUint(number(f.Uint()))
	case f.CanInt():
		f.SetInt(int64(number(uint64(f.Int()))))
	case kind == reflect.String:
		f.SetString(oddTexts[arg%len(oddTexts)])
	case kind == reflect.Pointer && f.IsNil():
		f.Set(reflect.New(f.Type().Elem()))
	case kind == reflect.Pointer, kind == reflect.Map, op%4 == 3:
		f.SetZero()
	case f.Len() == 0:
		if f.Type().Elem().Kind() != reflect.Interface {
			f.Set(reflect.MakeSlice(f.Type(), 1, 1))
		}
	case kind == reflect.Array, op%4 == 0 && f.Type().Elem().Kind() == reflect.Uint8:
		f.Bytes()[arg%f.Len()] ^= 1 << (op / 4 % 8)
	case op%4 == 1:
		f.Set(reflect.Append(f.Slice3(0, f.Len(), f.Len()), f.Index(arg%f.Len())))
	default:
		i := arg % f.Len()
		f.Set(reflect.AppendSlice(f.Slice3(0, i, i), f.Slice(i+1, f.Len())))
	}
}

// addScripts seeds a target that takes a choice and a script: each choice as it
// is, and with a few changes.
func addScripts(f *testing.F, choices int) {
	for i := range uint8(choices) {
		f.Add(i, []byte{})
		f.Add(i, []byte{i + 1, 1, 1, 0})
		f.Add(i, []byte{3*i + 2, 0, 1, 1, 0, 7})
	}
}

func choose[T any](list []T, choice uint8) T { return list[int(choice)%len(list)] }
