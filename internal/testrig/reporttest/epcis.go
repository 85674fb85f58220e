package reporttest

import (
	"bytes"
	"testing"

	"github.com/dlclark/regexp2"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// lookahead serves two patterns of the schema that package regexp cannot compile.
type lookahead struct{ *regexp2.Regexp }

func (l lookahead) MatchString(s string) bool {
	ok, err := l.Regexp.MatchString(s)
	return ok && err == nil
}

// EPCISSchema returns a function that checks a document against GS1's schema.
func EPCISSchema(t *testing.T) func(document []byte) error {
	t.Helper()
	c := jsonschema.NewCompiler()
	c.AssertFormat()
	c.UseRegexpEngine(func(pattern string) (jsonschema.Regexp, error) {
		re, err := regexp2.Compile(pattern, regexp2.ECMAScript)
		return lookahead{re}, err
	})
	schema, err := c.Compile(testenv.Data(t, "epcis/epcis-json-schema.json"))
	if err != nil {
		t.Fatal(err)
	}
	return func(document []byte) error {
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(document))
		if err != nil {
			t.Fatal(err)
		}
		return schema.Validate(value)
	}
}
