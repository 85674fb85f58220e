package verdicttext

import (
	"cmp"
	"fmt"
)

// Words is a language: for each of our English phrases, its translation with the same
// verbs of package fmt. A phrase that it lacks stays English, so nil is English.
type Words map[string]string

// say takes only literals, which is how a test finds all phrases.
func (w Words) say(phrase string, args ...any) string {
	return fmt.Sprintf(cmp.Or(w[phrase], phrase), args...)
}
