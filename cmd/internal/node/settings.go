package node

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
)

// Settings are a node's settings.json. A rate of 0 is no limit.
type Settings struct {
	Version     int    `json:"version"`
	Name        string `json:"name"`
	PeerAddress string `json:"peer_address"` // on its card: where other nodes reach it
	PeerListen  string `json:"peer_listen"`  // if empty, PeerAddress
	Listen      string `json:"listen"`       // for the API
	URL         string `json:"url"`          // on its card: where clients reach the API
	TLSCert     string `json:"tls_cert"`     // a path, from the node's folder
	TLSKey      string `json:"tls_key"`

	ReadRate     float64 `json:"read_rate"` // requests a second for each client
	SubmitRate   float64 `json:"submit_rate"`
	ClientHeader string  `json:"client_header"` // in which a proxy names the client

	ProposeTimeout Duration `json:"propose_timeout"` // the wait for a proposer, in the first round
	VoteTimeout    Duration `json:"vote_timeout"`    // the wait for the last votes, if the first ones differ
	Heartbeat      Duration `json:"heartbeat"`       // between the blocks of an idle network

	Peers []Peer            `json:"peers"`          // the nodes that it calls
	Dial  map[string]string `json:"dial,omitempty"` // by a peer's name, an address in place of its own
}

// Peer is what a node keeps of another's card.
type Peer struct {
	Name    string            `json:"name"`
	Key     entries.PublicKey `json:"key"` // its peer key
	Address string            `json:"address"`
}

// Duration is written as "600ms" or "25s".
type Duration time.Duration

// MarshalText writes d with its unit.
func (d Duration) MarshalText() ([]byte, error) { return []byte(time.Duration(d).String()), nil }

// UnmarshalText reads what [Duration.MarshalText] wrote.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	*d = Duration(parsed)
	return err
}

// DefaultSettings returns those of a node on this machine alone. It has no name.
func DefaultSettings() Settings {
	return Settings{
		Version: 1, PeerAddress: "127.0.0.1:8761", Listen: "127.0.0.1:8760",
		ReadRate: nodeserver.DefaultReads, SubmitRate: nodeserver.DefaultSubmits,
		ProposeTimeout: Duration(600 * time.Millisecond), VoteTimeout: Duration(100 * time.Millisecond), Heartbeat: Duration(25 * time.Second),
		Peers: []Peer{},
	}
}

const (
	maxSettings = 256 << 10
	maxPeers    = 256
)

// parseSettings reads a file in UTF-8, or in UTF-16 with a byte-order mark. A
// setting that it leaves out has its default.
func parseSettings(file []byte) (Settings, error) {
	if len(file) > maxSettings {
		return Settings{}, fmt.Errorf("it has more than %d bytes", maxSettings)
	}
	file, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), file)
	if err != nil {
		return Settings{}, err
	}
	var head struct{ Version int }
	if err := json.Unmarshal(file, &head); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			err = fmt.Errorf("line %d: %w", 1+bytes.Count(file[:syntax.Offset], []byte("\n")), err)
		}
		return Settings{}, err
	}
	if head.Version > 1 {
		return Settings{}, codec.Newer(head.Version)
	}
	if err := noRepeats(json.NewDecoder(bytes.NewReader(file))); err != nil {
		return Settings{}, err
	}
	s, decoder := DefaultSettings(), json.NewDecoder(bytes.NewReader(file))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&s); err != nil {
		return Settings{}, err
	}
	return s, s.validate()
}

// noRepeats refuses a value in which an object has a name twice. Package json
// would silently take the last, in any case of its letters.
func noRepeats(decoder *json.Decoder) error {
	start, err := decoder.Token()
	if _, nested := start.(json.Delim); err != nil || !nested {
		return err
	}
	for seen := map[string]bool{}; decoder.More(); {
		if start == json.Delim('{') {
			token, err := decoder.Token()
			if err != nil {
				return err
			}
			name, _ := token.(string)
			if seen[strings.ToLower(name)] {
				return fmt.Errorf("%q is set twice", name)
			}
			seen[strings.ToLower(name)] = true
		}
		if err := noRepeats(decoder); err != nil {
			return err
		}
	}
	_, err = decoder.Token()
	return err
}

func (s *Settings) file() ([]byte, error) {
	file, err := json.MarshalIndent(s, "", "  ")
	return append(file, '\n'), err
}

// validate leaves the name, the peer address and the URL to the card.
func (s *Settings) validate() error {
	within := func(d Duration, least, most time.Duration) bool { return d >= Duration(least) && d <= Duration(most) }
	switch {
	case s.Version != 1:
		return errors.New("version is 1")
	case !validAddress(s.Listen, true):
		return errors.New("listen is HOST:PORT, such as 127.0.0.1:8760 for this machine alone or :8760 for all its addresses")
	case s.PeerListen != "" && !validAddress(s.PeerListen, true):
		return errors.New("peer_listen is HOST:PORT, such as :8761 for all this machine's addresses")
	case (s.TLSCert == "") != (s.TLSKey == ""):
		return errors.New("tls_cert and tls_key go together")
	case s.TLSCert != "" && strings.HasPrefix(strings.ToLower(s.URL), "http://"):
		return errors.New("with tls_cert the url starts with https://")
	case s.Listen == cmp.Or(s.PeerListen, s.PeerAddress) && !strings.HasSuffix(s.Listen, ":0"):
		return errors.New("clients and peers need a port each: listen must differ from the address for peers")
	case !(s.ReadRate >= 0 && s.ReadRate <= 1e9 && s.SubmitRate >= 0 && s.SubmitRate <= 1e9):
		return errors.New("a rate is a number of requests a second, or 0 for no limit")
	case !within(s.ProposeTimeout, 10*time.Millisecond, time.Minute) || !within(s.VoteTimeout, 10*time.Millisecond, time.Minute):
		return errors.New("propose_timeout and vote_timeout are from 10ms to 1m")
	case !within(s.Heartbeat, 100*time.Millisecond, 2*time.Minute):
		return errors.New("heartbeat is from 100ms to 2m, since verifiers refuse a state that is five minutes old")
	case len(s.Peers) > maxPeers:
		return fmt.Errorf("a node has at most %d peers", maxPeers)
	}
	for i, p := range s.Peers {
		if p.Key == (entries.PublicKey{}) || !validAddress(p.Address, false) || entries.ValidateName(p.Name) != nil {
			return fmt.Errorf("peer number %d needs a name, a key, and an address of the form HOST:PORT", i+1)
		}
	}
	for name, address := range s.Dial {
		if !validAddress(address, false) {
			return fmt.Errorf("the address to dial %q at is not HOST:PORT", name)
		}
		// Until the node has joined, it knows no names.
		if len(s.Peers) > 0 && !slices.ContainsFunc(s.Peers, func(p Peer) bool { return p.Name == name }) {
			return fmt.Errorf("dial names %q, which is none of the node's peers", name)
		}
	}
	return nil
}

// validAddress allows a listener the empty host and the port 0.
func validAddress(address string, listener bool) bool {
	host, port, err := net.SplitHostPort(address)
	number, portErr := strconv.ParseUint(port, 10, 16)
	return err == nil && portErr == nil && (listener || host != "" && number > 0)
}

func (s *Settings) limits() nodeserver.Limits {
	const none = -1
	return nodeserver.Limits{Reads: cmp.Or(s.ReadRate, none), Submits: cmp.Or(s.SubmitRate, none), ClientHeader: s.ClientHeader}
}

// secure returns nil without a certificate.
func (s *Settings) secure(dir folder) (*tls.Config, error) {
	if s.TLSCert == "" {
		return nil, nil
	}
	from := func(path string) string {
		if filepath.IsAbs(path) {
			return path
		}
		return dir.path(path)
	}
	pair, err := tls.LoadX509KeyPair(from(s.TLSCert), from(s.TLSKey))
	if err != nil {
		return nil, badInput("tls_cert and tls_key must be a certificate and its key, in PEM: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}}, nil
}

func (f folder) settings() (Settings, error) {
	file, err := os.Open(f.path(settingsFile))
	if errors.Is(err, os.ErrNotExist) {
		return Settings{}, badInput("%s holds no node: make one with `spoq node init`", f)
	} else if err != nil {
		return Settings{}, InputError{err}
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxSettings+1))
	if err != nil {
		return Settings{}, InputError{err}
	}
	s, err := parseSettings(data)
	if err != nil {
		return Settings{}, badInput("%s: %w", file.Name(), err)
	}
	return s, nil
}
