package wallet

import "testing"

func TestAlike(t *testing.T) {
	// The names of a group look alike, and those of different groups do not.
	groups := [][]string{
		{"Acme Mills", "ACME MILLS", "acme  mills", "Acme-Mills.", "AcmeMills", "Acrne Mi11s", "Acme MiIls", "Ácmé Mïlls",
			"\u0410\u0441m\u0435 Mills", "\u0391cme \u039cills", "Ａｃｍｅ Ｍｉｌｌｓ", "Acme\u00a0Mills", "Ac\u200bme Mills\u3164", "𝐀𝐜𝐦𝐞 Mills"},
		{"Acme Mill"}, {"Acme Mills 2"}, {"Acne Mills"},
		{"Straße", "STRASSE"}, {"Nova", "N0va", "No\u03bda", "\u039dOVA"}, {"Wolf", "VVolf"}, {"Æther", "Aether"},
		{"茶園"}, {"茶屋"},
		{"Ελληνικά Μύλοι", "ΕΛΛΗΝΙΚΑ ΜΥΛΟΙ"}, {"Yoohoo", "Yoohoo!", "Yoo | hoo"}, {"Shell", "$he!|"},
		{"Cocoa", "Co\u03f2oa", "\u03f9ocoa", "Co\u03c2oa"},
	}
	for i, group := range groups {
		for j, other := range groups {
			for _, name := range group {
				if lookAlike(name, other[0]) != (i == j) {
					t.Errorf("%+q looks like %q: got %t", name, other[0], i != j)
				}
			}
		}
	}
}

func TestEveryTwinPassesForItsLetter(t *testing.T) {
	for twin, letter := range latin {
		if !lookAlike(string(twin), string(letter)) {
			t.Errorf("%+q does not pass for %c", twin, letter)
		}
	}
}

func TestReorders(t *testing.T) {
	if !reorders("\u202eslliM emcA") || reorders("Acme Mills") || reorders("شاي") {
		t.Error("only a bidirectional control reorders a name")
	}
}
