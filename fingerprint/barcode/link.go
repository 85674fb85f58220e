package barcode

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

const (
	uriCharacters  = digits + letters + "-._~:/?#[]@!$&'()*+,;=%"
	hostCharacters = digits + letters + "-._:[]"
)

// qualifiers lists, for each primary key, the sequences of identifiers that may
// follow it in a Digital Link's path. Any of a sequence may be left out.
var qualifiers = map[string][][]string{
	"00":   nil,
	"01":   {{"22", "10", "21"}, {"235"}},
	"253":  nil,
	"255":  nil,
	"401":  nil,
	"402":  nil,
	"414":  {{"254"}, {"7040"}},
	"415":  {{"8020"}},
	"417":  {{"7040"}},
	"8003": nil,
	"8004": {{"7040"}},
	"8006": {{"22", "10", "21"}},
	"8010": {{"8011"}},
	"8013": nil,
	"8017": {{"8019"}},
	"8018": {{"8019"}},
}

// pathOnly holds the identifiers that a Digital Link's query never carries.
var pathOnly = []string{"21", "22", "235", "254", "8019"}

// splitLink reads an uncompressed GS1 Digital Link. It cuts the URI itself
// because GS1 is stricter than net/url about schemes, hosts and characters.
func splitLink(text string) ([]element, error) {
	scheme, rest, _ := strings.Cut(text, "://")
	if !slices.Contains([]string{"http", "https", "HTTP", "HTTPS"}, scheme) {
		return nil, errors.New("it is not a GTIN, a GS1 element string or a GS1 Digital Link")
	}
	if !only(rest, uriCharacters) {
		return nil, errors.New("the link has a character that no URI may have")
	}
	rest, _, _ = strings.Cut(rest, "#")
	rest, query, _ := strings.Cut(rest, "?")
	host, path, _ := strings.Cut(rest, "/")
	if host == "" || !only(host, hostCharacters) {
		return nil, errors.New("the link has no valid host")
	}
	elements, err := splitPath(path)
	if err != nil {
		return nil, err
	}
	return appendQuery(elements, query)
}

// splitPath reads pairs from the right until it meets a primary key. What
// stands before that key belongs to the web site.
func splitPath(path string) ([]element, error) {
	segments := strings.Split(path, "/")
	var elements []element
	for i := len(segments) - 2; i >= 0; i -= 2 {
		ai := segments[i]
		if _, ok := formats[ai]; !ok {
			break
		}
		value, err := url.PathUnescape(segments[i+1])
		if err != nil {
			return nil, fmt.Errorf("(%s): %w", ai, err)
		}
		elements = slices.Insert(elements, 0, element{ai, value})
		if _, primary := qualifiers[ai]; primary {
			if !validPath(elements) {
				return nil, fmt.Errorf("the link's path has identifiers that cannot follow (%s) in that order", ai)
			}
			return elements, nil
		}
	}
	return nil, errors.New("the link's path does not end in a supported GS1 key such as /01/GTIN")
}

// validPath reports whether path is a primary key and qualifiers of it in order.
func validPath(path []element) bool {
	return len(path) == 1 || slices.ContainsFunc(qualifiers[path[0].ai], func(sequence []string) bool {
		for _, e := range path[1:] {
			i := slices.Index(sequence, e.ai)
			if i < 0 {
				return false
			}
			sequence = sequence[i+1:]
		}
		return true
	})
}

// appendQuery adds the parameters with numeric names. The others belong to the
// web site.
func appendQuery(path []element, query string) ([]element, error) {
	elements := slices.Clone(path)
	for parameter := range strings.SplitSeq(query, "&") {
		ai, escaped, ok := strings.Cut(parameter, "=")
		if !ok || ai == "" || !only(ai, digits) {
			continue
		}
		if slices.ContainsFunc(elements, func(e element) bool { return e.ai == ai }) {
			return nil, fmt.Errorf("the link has %.8q twice", ai)
		}
		if belongsInPath(path, ai) {
			return nil, fmt.Errorf("(%s) belongs in the link's path, not its query", ai)
		}
		value, err := url.QueryUnescape(escaped)
		if err != nil {
			return nil, fmt.Errorf("parameter %.8q: %w", ai, err)
		}
		elements = append(elements, element{ai, value})
	}
	return elements, nil
}

func belongsInPath(path []element, ai string) bool {
	for i := 1; i <= len(path); i++ {
		if validPath(slices.Insert(slices.Clone(path), i, element{ai: ai})) {
			return true
		}
	}
	return slices.Contains(pathOnly, ai)
}
