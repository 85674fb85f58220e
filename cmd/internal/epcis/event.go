package epcis

import (
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint/barcode"
	"github.com/spoqchain/spoq/origin"
)

const (
	namespace = "urn:spoq:"
	zone      = "+00:00"

	objectEvent      = "ObjectEvent"
	aggregationEvent = "AggregationEvent"
	associationEvent = "AssociationEvent"
)

// event holds other people's words only as string values. As keys or as JSON,
// they could bring in a JSON-LD context of their own.
type event struct {
	Type         string        `json:"type"`
	ID           string        `json:"eventID"`
	Time         moment        `json:"eventTime"`
	Zone         string        `json:"eventTimeZoneOffset"`
	Action       string        `json:"action"`
	BizStep      string        `json:"bizStep,omitempty"`
	Disposition  string        `json:"disposition,omitempty"`
	EPCs         []string      `json:"epcList,omitempty"`
	Parent       string        `json:"parentID,omitempty"`
	Children     []string      `json:"childEPCs,omitempty"`
	Destinations []destination `json:"destinationList,omitempty"`
	ILMD         *masterData   `json:"ilmd,omitempty"`

	TimeSource string          `json:"spoq:timeSource"`
	AuthorTime moment          `json:"spoq:authorTime,omitzero"`
	Address    entries.Address `json:"spoq:address,omitzero"`
	Asset      entries.Address `json:"spoq:asset,omitzero"`
	Status     origin.Status   `json:"spoq:status,omitempty"`
	Name       string          `json:"spoq:name,omitempty"`
	Author     string          `json:"spoq:author,omitempty"`
	Data       string          `json:"spoq:json,omitempty"`
	Verdict    origin.Verdict  `json:"spoq:verdict,omitempty"`
	Flags      []origin.Flag   `json:"spoq:flags,omitempty"`
	Omitted    uint64          `json:"spoq:omittedEvents,omitempty"`
}

type destination struct {
	Type        string `json:"type"`
	Destination string `json:"destination"`
}

type masterData struct {
	Address  entries.Address `json:"spoq:address"`
	Producer string          `json:"spoq:producer"`
	Name     string          `json:"spoq:name"`
	Serial   string          `json:"spoq:serial"`
	GTIN     string          `json:"spoq:gtin,omitempty"`
	Data     []attribute     `json:"spoq:data,omitempty"`
}

type attribute struct {
	Name  string `json:"spoq:name"`
	Value string `json:"spoq:value"`
}

// gs1Serial is what GS1's application identifier 21 admits.
var gs1Serial = regexp.MustCompile(`^[!"%-?A-Z_a-z]{1,20}$`)

// productID returns a GS1 Digital Link where GTIN and serial make a valid one.
func productID(p *origin.Product, address entries.Address) string {
	if !barcode.ValidGTIN(p.GTIN) || !gs1Serial.MatchString(p.Serial) || p.Serial == "." || p.Serial == ".." {
		return assetID(address)
	}
	return "https://id.gs1.org/01/" + strings.Repeat("0", 14-len(p.GTIN)) + p.GTIN + "/21/" + url.QueryEscape(p.Serial)
}

func assetID(address entries.Address) string { return namespace + "asset:" + address.String() }

// nestedID names a nested batch by its entry, since it has no address until it is unpacked.
func nestedID(entry entries.Hash) string { return namespace + "batch:" + entry.String() }

// bizSteps are the business steps of GS1's Core Business Vocabulary 2.0, less
// commissioning, decommissioning and destroying. Those begin or end an EPC's life,
// which an action does not.
var bizSteps = strings.Fields(`accepting arriving assembling collecting consigning
	creating_class_instance cycle_counting departing disassembling dispensing encoding
	entering_exiting holding inspecting installing killing loading packing picking receiving removing repackaging
	repairing replacing reserving retail_selling sampling sensor_reporting shipping staging_outbound stock_taking
	stocking storing transporting unloading unpacking void_shipping`)

// bizStep returns the step that an action is named after, or "other".
func bizStep(name string) string {
	if step := strings.ReplaceAll(strings.ToLower(name), " ", "_"); slices.Contains(bizSteps, step) {
		return step
	}
	return "other"
}
