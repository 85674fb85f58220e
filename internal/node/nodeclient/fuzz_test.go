package nodeclient_test

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// FuzzReply splices bytes into a node's replies at one path. Whatever comes of
// that, the client gives the truth or an error that is one printable line.
func FuzzReply(f *testing.F) {
	s := newScene(f)
	s.recall()
	server := nodeserver.New(nodeserver.Config{Network: s.ID, Backend: s.chain.Backend(), Limits: nodeserver.Limits{Reads: -1, Submits: -1}})
	records := fuzztest.Must(collect(s.Ledger.Records(context.Background(), nil)))
	// The only receipt on offer is that of another payload.
	sale := s.transfer()
	receipt := s.receipt(s.chain.Fork(), s.transfer())
	paths := []string{nodeapi.ReadPath, nodeapi.PayloadsPath, nodeapi.SubmitPath, nodeapi.InfoPath}
	for path := range uint8(len(paths)) {
		f.Add(path, uint16(0), uint16(0), []byte{})
		f.Add(path, uint16(900), uint16(1), []byte{0})
		f.Add(path, uint16(2), uint16(60000), []byte{0x9a, 0xff, 0xff, 0xff, 0xff})
	}
	f.Fuzz(func(t *testing.T, choice uint8, at, cut uint16, insert []byte) {
		path, config := paths[int(choice)%len(paths)], s.config()
		config.URLs = []string{"http://node.invalid"}
		config.Web = httpcall.New(transport(func(r *http.Request) (*http.Response, error) {
			w := httptest.NewRecorder()
			if r.URL.Path == nodeapi.SubmitPath {
				_, _ = w.Write(codec.Encode(receipt))
			} else {
				server.ServeHTTP(w, r)
			}
			body := w.Body.Bytes()
			if start := min(int(at), len(body)); r.URL.Path == path {
				body = slices.Concat(body[:start], insert, body[min(start+int(cut), len(body)):])
			}
			return &http.Response{StatusCode: w.Code, Body: io.NopCloser(bytes.NewReader(body))}, nil
		}))
		c, intact := fuzztest.Must(nodeclient.New(config)), cut == 0 && len(insert) == 0
		c.SetTiming(patient)
		switch path {
		case nodeapi.ReadPath:
			got := s.verify(c)
			if fuzztest.Printable(t, got.Reason); got.Verdict != origin.Flagged && (intact || got.Verdict != origin.Unknown) {
				t.Fatalf("%s: %s", got.Verdict, got.Reason)
			}
			listed, err := collect(c.Open().Records(t.Context(), nil))
			if !fuzztest.Refused(t, err) && !reflect.DeepEqual(listed, records) {
				t.Fatal("the records differ")
			}
		case nodeapi.PayloadsPath:
			got, err := collect(c.Open().Payloads(t.Context()))
			if (intact || !fuzztest.Refused(t, err)) && !slices.EqualFunc(got, s.Ledger.Accepted, bytes.Equal) {
				t.Fatal("the payloads differ")
			}
		case nodeapi.SubmitPath:
			if err := c.Submit(t.Context(), sale); !fuzztest.Refused(t, err) || testnet.Code(err) != "" {
				t.Fatalf("a payload that is valid and went nowhere: %v", err)
			}
		case nodeapi.InfoPath:
			if _, err := nodeclient.Probe(t.Context(), config.URLs[0], config.Web); fuzztest.Refused(t, err) && intact {
				t.Fatal(err)
			}
		}
	})
}
