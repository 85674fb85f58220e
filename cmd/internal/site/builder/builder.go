// Package builder makes the page's files, the same bytes from any clone of one commit.
package builder

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/cmd/internal/page/look"
	"github.com/spoqchain/spoq/cmd/internal/phone"
	"github.com/spoqchain/spoq/cmd/internal/site"
	"github.com/spoqchain/spoq/internal/store/storeapi"
)

//go:embed web
var web embed.FS

const policy = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self'; style-src 'self'; img-src 'self' blob:; " +
	"connect-src 'self' %s; form-action 'none'; base-uri 'none'; require-trusted-types-for 'script'; trusted-types workers"

// A content security policy cannot name an IPv6 address, or any other kind of host.
var nameable = regexp.MustCompile(`^[a-zA-Z0-9.-]+(:[0-9]+)?$`)

// origins checks a site, and returns the origins that its page may call.
func origins(s phone.Site) ([]string, error) {
	if len(s.Stores) == 0 {
		return nil, errors.New("the page could read no product: give the producers' stores")
	}
	if err := s.Validate(); err != nil {
		return nil, err
	}
	var all []string
	for _, address := range slices.Concat(s.Nodes, s.Stores) {
		switch u, err := url.Parse(address); {
		case err != nil || u.User != nil:
			return nil, errors.New("an address has a user or a password, which the page would publish")
		case !nameable.MatchString(u.Host):
			return nil, fmt.Errorf("%s: give a host's name in ASCII, or an IPv4 address", address)
		case u.Scheme != "https" && !storeapi.IsLoopback(u.Hostname()):
			return nil, fmt.Errorf("%s: a page at an https address can call only https addresses", address)
		default:
			all = append(all, u.Scheme+"://"+strings.ToLower(u.Host))
		}
	}
	slices.Sort(all)
	return slices.Compact(all), nil
}

// Check returns the error that [Assemble] would give for a site.
func Check(s phone.Site) error {
	_, err := origins(s)
	return err
}

// Assemble returns a site's page, given what [Compile] made.
func Assemble(s phone.Site, programs site.Files) (site.Files, error) {
	hosts, err := origins(s)
	if err != nil {
		return nil, err
	}
	files := maps.Clone(programs)
	sources, _ := fs.Sub(web, "web") // the name is valid
	if err := errors.Join(gather(files, sources), gather(files, look.Files)); err != nil {
		return nil, err
	}
	languages, err := languagesOf(files)
	if err != nil {
		return nil, err
	}
	files["site.js"] = fmt.Appendf(nil, "export default %s;\n", indented(struct {
		phone.Site
		Languages map[string]string `json:"languages"`
	}{s, languages}))
	files["index.html"] = []byte(strings.NewReplacer("{{policy}}", fmt.Sprintf(policy, strings.Join(hosts, " ")), "{{symbols}}\n", look.Symbols).
		Replace(string(files["index.html"])))

	// The worker names every other file's hash, so any change makes browsers fetch anew.
	worker, integrity := files["sw.js"], map[string]string{}
	delete(files, "sw.js")
	for name, content := range files {
		hash := sha256.Sum256(content)
		integrity[name] = "sha256-" + base64.StdEncoding.EncodeToString(hash[:])
	}
	files["sw.js"] = bytes.Replace(worker, []byte("{{build}}"), indented(struct {
		ID    string            `json:"id"`
		Files map[string]string `json:"files"`
	}{files.Hash(), integrity}), 1)
	return files, nil
}

// gather leaves out what editors and file managers put beside the sources.
func gather(files site.Files, sources fs.FS) error {
	for _, pattern := range []string{"*.html", "*.css", "*.js", "*.svg", "lang/*.json"} {
		names, _ := fs.Glob(sources, pattern) // the pattern is valid
		for _, name := range names {
			var err error
			if files[name], err = fs.ReadFile(sources, name); err != nil {
				return err
			}
		}
	}
	return nil
}

// languagesOf returns each language's name for itself, which is how it translates "English".
func languagesOf(files site.Files) (map[string]string, error) {
	languages := map[string]string{"en": "English"}
	for name, content := range files {
		if file, ok := strings.CutPrefix(name, "lang/"); ok {
			var words map[string]string
			if err := json.Unmarshal(content, &words); err != nil || words["English"] == "" {
				return nil, fmt.Errorf(`%s must be a JSON object of texts, with the language's own name under "English"`, name)
			}
			languages[strings.TrimSuffix(file, ".json")] = words["English"]
		}
	}
	return languages, nil
}

func indented[T any](value T) []byte {
	encoded, _ := json.MarshalIndent(value, "", "  ") // it holds only texts
	return encoded
}
