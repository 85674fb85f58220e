package epcis

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// eventID returns the EPCIS Event Hash ID of CBV 2.0, section 8.9.
func eventID(e *event) (string, error) {
	text, err := preHash(e)
	return fmt.Sprintf("ni:///sha-256;%x?ver=CBV2.0", sha256.Sum256([]byte(text))), err
}

// preHash has the standard's fields in their canonical order, and then ours. It
// reads ours from the JSON, as a receiver does, so that none can be forgotten.
func preHash(e *event) (string, error) {
	encoded, err := json.Marshal(e)
	if err != nil {
		return "", err
	}
	var fields map[string]any
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	if err := decoder.Decode(&fields); err != nil {
		return "", err
	}
	var text strings.Builder
	const cbv = "https://ref.gs1.org/cbv/"
	value := func(key, v string) {
		if v != "" {
			text.WriteString(key + v)
		}
	}
	list := func(name, key string, values []string) {
		if len(values) > 0 {
			text.WriteString(name + key + strings.Join(slices.Sorted(slices.Values(values)), key))
		}
	}
	value("eventType=", e.Type)
	value("eventTime=", e.Time.String())
	value("eventTimeZoneOffset=", e.Zone)
	list("epcList", "epc=", e.EPCs)
	value("parentID=", e.Parent)
	list("childEPCs", "epc=", e.Children)
	value("action=", e.Action)
	value("bizStep="+cbv+"BizStep-", e.BizStep)
	value("disposition="+cbv+"Disp-", e.Disposition)
	var destinations []string
	for _, d := range e.Destinations {
		destinations = append(destinations, d.Type+"destination="+d.Destination)
	}
	list("destinationList", "type="+cbv+"SDT-", destinations)
	if master, ok := fields["ilmd"].(map[string]any); ok {
		value("ilmd", extensions(master))
	}
	return text.String() + extensions(fields), nil
}

// extensions returns our fields of an object, sorted.
func extensions(object map[string]any) string {
	var all []string
	for key, v := range object {
		name, ours := strings.CutPrefix(key, "spoq:")
		if !ours {
			continue
		}
		name = "{" + namespace + "}" + name
		items, isList := v.([]any)
		if !isList {
			items = []any{v}
		}
		for _, item := range items {
			if inner, ok := item.(map[string]any); ok {
				all = append(all, name+extensions(inner))
			} else if value := canonical(fmt.Sprint(item)); value != "" {
				all = append(all, name+"="+value)
			} else {
				all = append(all, name)
			}
		}
	}
	slices.Sort(all)
	return strings.Join(all, "")
}

var numeral = regexp.MustCompile(`^(?:\+|(-))?0*([0-9]+)(\.[0-9]+)?$`)

// canonical trims a value, and takes the idle zeros off one that reads as a
// number: an event has the same hash in XML, which cannot tell it from a text.
func canonical(value string) string {
	value = strings.TrimSpace(value)
	m := numeral.FindStringSubmatch(value)
	if m == nil {
		return value
	}
	digits := m[2] + strings.TrimSuffix(strings.TrimRight(m[3], "0"), ".")
	if digits == "0" {
		return digits
	}
	return m[1] + digits
}
