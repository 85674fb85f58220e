package lookalike

import "testing"

func TestSkeleton(t *testing.T) {
	// The names of a group look alike, and those of different groups do not.
	groups := [][]string{
		{"Acme Mills", "ACME MILLS", "acme  mills", "Acme-Mills.", "AcmeMills", "Acrne Mi11s", "Acme MiIls", "Ácmé Mïlls",
			"\u0410\u0441m\u0435 Mills", "\u0391cme \u039cills", "Ａｃｍｅ Ｍｉｌｌｓ", "Acme\u00a0Mills", "Ac\u200bme Mills\u3164", "𝐀𝐜𝐦𝐞 Mills"},
		{"Acme Mill"}, {"Acme Mills 2"}, {"Acne Mills"},
		{"Straße", "STRASSE"}, {"Nova", "N0va", "No\u03bda", "\u039dOVA"}, {"Wolf", "VVolf"}, {"Æther", "Aether"},
		{"茶園"}, {"茶屋"},
	}
	seen := map[string]string{}
	for _, group := range groups {
		skeleton := Skeleton(group[0])
		if other, ok := seen[skeleton]; ok {
			t.Errorf("%q is taken for %q", group[0], other)
		}
		seen[skeleton] = group[0]
		for _, name := range group[1:] {
			if Skeleton(name) != skeleton {
				t.Errorf("%+q is not found to look like %q", name, group[0])
			}
		}
	}
}

func TestReorders(t *testing.T) {
	if !Reorders("\u202eslliM emcA") || Reorders("Acme Mills") || Reorders("شاي") {
		t.Error("only a bidirectional control reorders a name")
	}
}
