package entries_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
)

func TestRulesOfANotice(t *testing.T) {
	set := func(field, value string) entries.Notice {
		return entries.Notice{Fields: map[string]string{field: value}}
	}
	many := entries.Notice{Fields: map[string]string{}}
	for i := range 1025 {
		many.Fields[fmt.Sprint(i)] = ""
	}
	for i, c := range []struct {
		entries.Notice
		fault string
	}{
		{entries.Notice{Reason: strings.Repeat("x", 4096), Contact: strings.Repeat("x", 1024)}, ""},
		{set("name", "Tea"), ""}, {set("Serial number of the lid", ""), ""},
		{entries.Notice{}, "either"}, {entries.Notice{Reason: "x", Fields: set("a", "b").Fields}, "either"},
		{entries.Notice{Reason: strings.Repeat("x", 4097)}, "4,096"}, {entries.Notice{Reason: "\xff"}, "UTF-8"},
		{entries.Notice{Reason: "x", Contact: strings.Repeat("x", 1025)}, "contact"}, {many, "1,024"},
		{set("", "x"), "has a name"}, {set("\xff", "x"), "UTF-8"}, {set("a", "\xff"), "UTF-8"}, {set("name", ""), "empty"},
		{set("serial", "7"), "serial cannot"}, {set(" GTIN\t", "7"), "gtin cannot"}, {set("Fingerprint", ""), "cannot"}, {set("PARTS", ""), "cannot"},
	} {
		if err := (&entries.Entry{Notice: &c.Notice}).Validate(); (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("case %d: got %v, want %q", i, err, c.fault)
		}
	}
}

func TestAReasonMakesARecallNotice(t *testing.T) {
	recall, correction := entries.Notice{Reason: "glass"}, entries.Notice{Fields: map[string]string{"name": "Tea"}}
	if recall.Kind() != entries.RecallNotice || correction.Kind() != entries.Correction {
		t.Errorf("the kinds are %v and %v", recall.Kind(), correction.Kind())
	}
}

func TestEachValueHasOneVersion(t *testing.T) {
	notice, plain := &entries.Entry{Notice: &entries.Notice{Reason: "x"}}, &entries.Entry{Split: &entries.Split{Name: "x"}}
	if _, err := entries.Decode[entries.Entry](codec.EncodeAs(1, notice)); err == nil || entries.Encode(notice)[1] != 2 {
		t.Error("a notice passes as version 1")
	}
	packed := &entries.Asset{Packing: entries.Packing{In: entries.Address{1}}}
	if got, err := entries.Decode[entries.Asset](entries.Encode(packed)); err != nil || *got != *packed {
		t.Errorf("a packed asset is read as %+v: %v", got, err)
	}
	_, ofVersion1 := codec.Decode[entries.Asset](entries.Encode(packed))
	_, entry := entries.Decode[entries.Entry](codec.EncodeAs(2, plain))
	_, unextended := entries.Decode[entries.Asset](codec.EncodeAs(2, []any{entries.Asset{}, entries.Packing{}}))
	_, later := entries.Decode[entries.Asset](codec.EncodeAs(3, packed))
	for i, err := range []error{ofVersion1, entry, unextended, later} {
		if !errors.Is(err, codec.ErrNewer) {
			t.Errorf("case %d: %v", i, err)
		}
	}
}
