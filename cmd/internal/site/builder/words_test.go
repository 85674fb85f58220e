package builder

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// phrases returns all that a language translates: the page's texts, and the verdict's.
func phrases(t *testing.T) map[string]bool {
	all := map[string]bool{"English": true}
	for node := range must(html.Parse(bytes.NewReader(must(web.ReadFile("web/index.html"))))).Descendants() {
		if text := strings.TrimSpace(node.Data); node.Type == html.TextNode && node.Parent.Data != "noscript" && text != "" && text != "{{symbols}}" {
			all[text] = true
		}
		for _, a := range node.Attr {
			if (a.Key == "aria-label" || a.Key == "alt") && a.Val != "" {
				all[a.Val] = true
			}
		}
	}
	for _, name := range must(filepath.Glob("../../verdicttext/*.go")) {
		ast.Inspect(must(parser.ParseFile(token.NewFileSet(), name, nil, 0)), func(n ast.Node) bool {
			if call, ok := n.(*ast.CallExpr); ok {
				if method, ok := call.Fun.(*ast.SelectorExpr); ok && method.Sel.Name == "say" {
					literal, ok := call.Args[0].(*ast.BasicLit)
					if !ok {
						t.Fatalf("%s says a phrase that is no literal", name)
					}
					all[must(strconv.Unquote(literal.Value))] = true
				}
			}
			return true
		})
	}
	return all
}

func TestEachLanguageHasEveryPhraseAndNoOther(t *testing.T) {
	all, verb := phrases(t), regexp.MustCompile(`%(?:\[\d\])?(.)`)
	verbs := func(text string) (letters []string) {
		for _, match := range verb.FindAllStringSubmatch(text, -1) {
			letters = append(letters, match[1])
		}
		slices.Sort(letters)
		return letters
	}
	names := must(fs.Glob(web, "web/lang/*.json"))
	if len(names) == 0 {
		t.Fatal("there is no language")
	}
	for _, name := range names {
		var words map[string]string
		if err := json.Unmarshal(must(web.ReadFile(name)), &words); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for _, phrase := range slices.Sorted(maps.Keys(all)) {
			if words[phrase] == "" || !slices.Equal(verbs(phrase), verbs(words[phrase])) {
				t.Errorf("%s lacks, or has other verbs for: %q", name, phrase)
			}
		}
		for phrase := range words {
			if !all[phrase] {
				t.Errorf("%s has what the page never says: %q", name, phrase)
			}
		}
	}
}
