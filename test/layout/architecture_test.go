package layout

import (
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const architecture = "docs/architecture.md"

// names reports whether a page has a folder in backticks, or a table row that
// has both its parent and its last name so.
func names(page, folder string) bool {
	quotes := func(text, name string) bool { return strings.Contains(text, "`"+name+"`") }
	return quotes(page, folder) || slices.ContainsFunc(strings.Split(page, "\n"), func(line string) bool {
		return strings.HasPrefix(line, "|") && quotes(line, path.Dir(folder)) && quotes(line, path.Base(folder))
	})
}

func TestArchitectureNamesEveryPackage(t *testing.T) {
	page := source(t, architecture, ".md")
	for _, folder := range slices.Sorted(maps.Keys(readTree(t))) {
		if !names(page, folder) {
			t.Errorf("%s does not name `%s`", architecture, folder)
		}
	}
}

// sized matches a table row that begins with a folder and ends with a number.
var sized = regexp.MustCompile("(?m)^\\| *`([^`]+)` *\\|(?:.*\\|)? *([0-9][0-9,]*) *\\|$")

// size counts the lines of the core in a folder and below, without tests.
func (all tree) size(top string) (lines int) {
	for folder, p := range all {
		if among(folder, top+"/...") && rowOf(folder).role == trusted {
			lines += p.lines
		}
	}
	return lines
}

func TestArchitectureGivesTheSizeOfTheCore(t *testing.T) {
	all, counted := readTree(t), ""
	for _, match := range sized.FindAllStringSubmatch(source(t, architecture, ".md"), -1) {
		folder, lines := match[1], all.size(match[1])
		stated, err := strconv.Atoi(strings.ReplaceAll(match[2], ",", ""))
		if err != nil || 10*max(stated-lines, lines-stated) > lines {
			t.Errorf("%s gives `%s` %s lines, more than 10%% off its %d", architecture, folder, match[2], lines)
		}
		counted += folder + "/... "
	}
	for _, folder := range slices.Sorted(maps.Keys(all)) {
		if rowOf(folder).role == trusted && !among(folder, counted) {
			t.Errorf("%s has no row with the size of `%s` (%d lines), or of a folder above it", architecture, folder, all.size(folder))
		}
	}
}
