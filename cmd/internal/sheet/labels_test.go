package sheet

import (
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/physical/keyboard"
)

const link = "https://check.example/#"

var (
	one    = entries.Label{Position: 1, Key: entries.Key{0xc6, 0x72, 0x19}}.URI()
	two    = entries.Label{Position: 2, Host: "https://lazy.example"}.URI()
	german = keyboard.Layouts[0]
)

// textsIn returns a list's labels, with "?" for each that cannot be read.
func textsIn(text string) (texts, warnings []string, err error) {
	err = Labels(strings.NewReader(text), Options{Warn: func(w string) { warnings = append(warnings, w) }}, func(l Label) error {
		if texts = append(texts, "?"); l.Found != nil && l.Found.Err == nil {
			texts[len(texts)-1] = l.Found.Label.URI()
		}
		return nil
	})
	return texts, warnings, err
}

func filled(text string) string { return strings.NewReplacer("ONE", one, "TWO", two).Replace(text) }

func TestLabels(t *testing.T) {
	for _, text := range []string{
		"ONE\nTWO", "\ufeffONE;;\r\n;;\r\n\"TWO\"\r\n", "Delivery 7\n\nLabels\nONE\nTWO\n",
		"serial;LABEL;note\n1;ONE\n2;TWO;dented\n", encode(t, utf16LE.enc, filled("\ufeffONE\r\nTWO\r\n")),
		"ONE\t" + link + "TWO\t", "label\nONE\tTWO", "label,note\nONE,TWO\n", "label\tserial\nONE\tTWO\n",
		"label,link\nONE," + link + "ONE\nTWO," + link + "TWO\n",
		"\"When\",\"Code\"\n\"9:15\",\"ONE\"\n\"9:16\",\"TWO\"\n", "QR code\nONE\nTWO\n", "label,ONE\nlabel,TWO\n",
		"\"12\" pizza,ONE\n\"open,TWO\n", "```ONE```\nTWO", "```ONE\nTWO\n```", "```text\nONE\nTWO\n```;;",
		"label,fingerprint\nONE,TWO\n", "label,fingerprint\nONE,optical:" + strings.Repeat("A", 99) + "\nTWO\n",
		"name,label\nSpoq: starter kit,ONE\nspoq:tea,TWO\n",
	} {
		if got, warnings, err := textsIn(filled(text)); err != nil || !slices.Equal(got, []string{one, two}) || warnings != nil {
			t.Errorf("%q: got %q, %q, %v", text, got, warnings, err)
		}
	}
	for text, want := range map[string]string{"\n": "no labels", "label\n": "no labels", "ONE\nlabel\nTWO\n": "row 1 holds a label", german.Type(one) + "\nlabel\n": "row 1 holds a label"} {
		if _, _, err := textsIn(filled(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestNoRowIsDroppedUnseen(t *testing.T) {
	for text, want := range map[string][]string{
		"serial,label\n1\n":            {"?"},
		"NO READ\nONE\n":               {"?", one},
		"9:15,4012345000016,ok\nONE\n": {"?", one},
		"when,what\nnothing\nONE\n":    {"?", "?", one},
		"when,what\n":                  {"?"},
		"ONE\nwhen,what\n":             {one, "?"},
		"ONE\tONE\t":                   {one, one},
		"label\tnote\nONE\t\tONE":      {one, one},
		"ONE\t" + two[:99]:             {one, "?"},
	} {
		if got, _, err := textsIn(filled(text)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

// withThree returns a label with a 3, for which a French layout has the quotation mark.
func withThree() string {
	for label := (entries.Label{}); ; label.Position++ {
		if strings.Contains(label.URI(), "3") {
			return label.URI()
		}
	}
}

func TestALayoutIsNamedOnce(t *testing.T) {
	for _, layout := range keyboard.Layouts[:3] {
		three := withThree()
		typed := layout.Type(three + "\n" + link + two)
		quoted := `"9:15","` + strings.ReplaceAll(layout.Type(three), `"`, `""`) + "\"\n" + layout.Type(two)
		for _, text := range []string{typed, quoted, encode(t, western.enc, typed)} {
			got, warnings, err := textsIn(text)
			if err != nil || !slices.Equal(got, []string{three, two}) || len(warnings) != 1 || !strings.Contains(warnings[0], layout.Name) {
				t.Errorf("%q: got %q, %q, %v", text, got, warnings, err)
			}
		}
	}
}

func TestLabelIsDataInAProductList(t *testing.T) {
	list, err := Products(strings.NewReader("name,Label\nTea,Organic\n"), Options{})
	if err != nil || list.Layout().Columns[1].Role != RoleData {
		t.Errorf("got %v, %v", list, err)
	}
}

func TestNoMessageShowsALabel(t *testing.T) {
	for _, text := range []string{one + "\n", "name\tgtin\nTea\t" + german.Type(one), "name,size\nTea,1," + link + one} {
		if _, _, err := read(text, Options{}); err == nil || strings.Contains(err.Error(), "aaaaaaaa") {
			t.Errorf("%q: %v", text, err)
		}
	}
}
