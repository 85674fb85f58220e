package keyboard

import "testing"

func TestEachLayoutHasEveryKeyOnce(t *testing.T) {
	for _, l := range Layouts {
		if len(l.typed) != len(us) || l.Undo(l.Type(us)) != us {
			t.Errorf("%s has %d keys, and gives back %s", l.Name, len(l.typed), l.Undo(l.Type(us)))
		}
	}
}

func TestWhatArrives(t *testing.T) {
	const sent = "https://a.b/#spoq:lazy-m27?x=%\t"
	want := map[string]string{
		"German":  "httpsÖ--a.b-§spoqÖlayzßm27_x´%\t",
		"French":  "httpsM!!q:b!3spoaMlqwy),éè§x=5\t",
		"Italian": "httpsç--a.b-£spoqçlazy'm27_xì%\t",
	}
	for _, l := range Layouts[:len(want)] {
		if got := l.Type(sent); got != want[l.Name] {
			t.Errorf("%s: %q, want %q", l.Name, got, want[l.Name])
		}
	}
}
