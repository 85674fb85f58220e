package sheet

import (
	"slices"
	"strings"
	"testing"
)

func labelsIn(text string) (texts []string, err error) {
	err = Labels(strings.NewReader(text), Options{}, func(l Label) error {
		texts = append(texts, l.Text)
		return nil
	})
	return texts, err
}

func TestLabels(t *testing.T) {
	for _, text := range []string{
		"spoq:a\nspoq:b", "\ufeffspoq:a;;\r\n;;\r\n\"spoq:b\"\r\n", "Delivery 7\n\nLabels\nspoq:a\nspoq:b\n",
		"serial;LABEL;note\n1;spoq:a\n2;spoq:b;dented\n", encode(t, utf16LE.enc, "\ufeffspoq:a\r\nspoq:b\r\n"),
	} {
		if got, err := labelsIn(text); err != nil || !slices.Equal(got, []string{"spoq:a", "spoq:b"}) {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	if got, _ := labelsIn("serial,label\n1\n"); !slices.Equal(got, []string{""}) {
		t.Errorf("a row without its label gives %q", got)
	}
	for text, want := range map[string]string{"\n": "no labels", "label\n": "no labels", "spoq:a\nlabel\nspoq:b\n": "row 1 holds a label"} {
		if _, err := labelsIn(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestLabelIsDataInAProductList(t *testing.T) {
	list, err := Products(strings.NewReader("name,Label\nTea,Organic\n"), Options{})
	if err != nil || list.Layout().Columns[1].Role != RoleData {
		t.Errorf("got %v, %v", list, err)
	}
}
