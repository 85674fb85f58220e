package observer

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const repository = "../.."

var citation = regexp.MustCompile(`(?:([\w/]+)\.)?\b((?:Test|Fuzz)[A-Z0-9]\w*)(\$?)`)

// missingTests returns the citations in a text that are not FOLDER.FUNCTION of
// a test, and how many citations there are.
func missingTests(t *testing.T, text string) (missing []string, cited int) {
	functions := map[string][]string{}
	for _, match := range citation.FindAllStringSubmatch(text, -1) {
		folder, name, isPattern := match[1], match[2], match[3] != ""
		if isPattern {
			continue // an argument of go test -run
		}
		if _, ok := functions[folder]; !ok {
			functions[folder] = testFunctions(t, folder)
		}
		if cited++; !slices.Contains(functions[folder], name) {
			missing = append(missing, match[0])
		}
	}
	return missing, cited
}

func testFunctions(t *testing.T, folder string) (names []string) {
	if folder == "spoq" {
		folder = "."
	}
	paths, err := filepath.Glob(filepath.Join(repository, folder, "*_test.go"))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok && f.Recv == nil {
				names = append(names, f.Name.Name)
			}
		}
	}
	return names
}

func threatModel(t *testing.T) string {
	text, err := os.ReadFile(filepath.Join(repository, "docs", "threat-model.md"))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestCitedTestsExist(t *testing.T) {
	if missing, cited := missingTests(t, threatModel(t)); len(missing) > 0 || cited == 0 {
		t.Errorf("of the %d tests that docs/threat-model.md cites, these do not exist: %v", cited, missing)
	}
	wrong := []string{"test/observer.TestCitedTests", "tp.TestCitedTestsExist", "nowhere.FuzzParse", "TestCitedTestsExist"}
	if missing, _ := missingTests(t, strings.Join(wrong, " `test/observer.TestCitedTestsExist` ")); !slices.Equal(missing, wrong) {
		t.Errorf("of the wrong citations %v, only these were noticed: %v", wrong, missing)
	}
}

func TestEachAttackCitesATest(t *testing.T) {
	tables := strings.Split(threatModel(t), "| Attack | What stops it | Tests |\n| --- | --- | --- |\n")[1:]
	if len(tables) == 0 {
		t.Fatal("docs/threat-model.md has no table of attacks")
	}
	for _, table := range tables {
		table, _, _ = strings.Cut(table, "\n\n")
		for row := range strings.Lines(table) {
			if !citation.MatchString(row) {
				t.Errorf("no test for %s", row)
			}
		}
	}
}
