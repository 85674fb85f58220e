package layout

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// source returns the text of all files under a path that end in suffix, tests
// and their helpers left out.
func source(t *testing.T, path, suffix string) string {
	var all strings.Builder
	err := filepath.WalkDir(filepath.Join(testenv.Root(t), path), func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && (d.Name() == ".git" || d.Name() == "fuzz"):
			return fs.SkipDir
		case d.IsDir() || !strings.HasSuffix(path, suffix) || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		text, err := os.ReadFile(path)
		all.Write(text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return all.String()
}

func matches(t *testing.T, pattern, text string) map[string]bool {
	found := map[string]bool{}
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found[match[1]] = true
	}
	if len(found) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	return found
}

// labelled matches a call whose first text is the label of a hash or a key.
const labelled = `(?:digest\.Sum\(|digest\.Derive\([^"\n]*|\.(?:message|hash)\()"([a-z/-]+)"`

func TestSpecificationNamesWhatTheCodeDoes(t *testing.T) {
	for _, c := range []struct {
		what         string
		code, inCode string // a path, and a pattern for each name in it
		page, inPage string
		both         bool // the code must also have each name in the page
	}{
		{"label", ".", labelled, "docs/spec.md", "`([a-z/-]+)`", false},
		{"address", "entries", `address\(\w+, "(\w+)"`, "docs/spec/ledger.md", `A\(0x\w\w, "(\w+)"`, true},
		{"refusal", "tp", `Code = "(.+?)"`, "docs/spec/ledger.md", "(?m)^\\| `(.+?)` \\|", true},
		{"text", "entries", `Prefix: "(.+?)"`, "docs/spec/entries.md", "`(spoq[a-z-]*:)`", true},
		{"step", "origin", `Step = "(.+?)"`, "docs/spec/verdict.md", "(?m)^### \\d\\. `(.+)`", true},
		{"result", "origin", `(?:Verdict|Flag|Status) = "(.+?)"`, "docs/spec/verdict.md", "(?m)^\\| `(.+?)` \\|", true},
	} {
		code, page := matches(t, c.inCode, source(t, c.code, ".go")), matches(t, c.inPage, source(t, c.page, ".md"))
		for name := range code {
			if !page[name] && !strings.HasPrefix(name, "wallet-") {
				t.Errorf("%s lacks the %s %q", c.page, c.what, name)
			}
		}
		for name := range page {
			if c.both && !code[name] {
				t.Errorf("%s has the %s %q, and the code has not", c.page, c.what, name)
			}
		}
	}
}

func TestSpecificationUsesOnlyTheCodesLabels(t *testing.T) {
	code := matches(t, labelled, source(t, ".", ".go"))
	for _, page := range []string{"entries", "ledger", "stores"} {
		for label := range matches(t, `\b(?:H\(|KDF\([^"\n]*)"([a-z/-]+)"`, source(t, "docs/spec/"+page+".md", ".md")) {
			if !code[label] {
				t.Errorf("%s.md has the label %q, and the code has not", page, label)
			}
		}
	}
}
