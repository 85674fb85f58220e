package main

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

// A counter is a desk with the wallet "buyer" on two nodes, and a product's label.
type counter struct {
	desk
	network       *testnet.Network
	chain         *nodetest.Chain
	first, second *nodetest.Node
	tea, coffee   string
}

func newCounter(t *testing.T) counter {
	n, tea, coffee := testnet.New(1, entries.Triptych), testnet.Product("tea"), testnet.Product("coffee")
	n.Do(nil, n.Recall(n.Publish(n.Join("Maker", entries.Producer), testnet.Batch("lot", tea, coffee)), entries.Ranges{coffee.Range}))
	c := counter{desk: desk{t, t.TempDir()}, network: n, chain: nodetest.New(t, n), tea: tea.Label.URI(), coffee: coffee.Label.URI()}
	c.first, c.second = c.chain.Node(), c.chain.Node()
	store := fuzztest.Must(local.CreateStore(filepath.Join(c.dir, "store")))
	defer store.Close()
	for _, object := range n.Store.Objects {
		fuzztest.Check(store.Put(t.Context(), object))
	}
	c.run("spoq --home buyer init --store store --max-age 1h --network " + n.ID.String() + " --ledger " + c.first.URL)
	return c
}

// want runs a call, which must end with this status and print these texts.
func (d desk) want(status int, call string, texts ...string) {
	d.Helper()
	cmd := d.command(call)
	out, _ := cmd.CombinedOutput()
	if got := cmd.ProcessState.ExitCode(); got != status {
		d.Fatalf("$ %s\n%sexit status %d, want %d", call, out, got, status)
	}
	for _, text := range texts {
		if !strings.Contains(string(out), text) {
			d.Errorf("$ %s\n%swant %q", call, out, text)
		}
	}
}

// poseAsSawtooth answers as a node without proofs might.
func poseAsSawtooth(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
	_, _ = w.Write([]byte(`{"data":[],"head":"00"}`))
}

func TestVerifyTakesOneRequestAndSavesAProof(t *testing.T) {
	c := newCounter(t)
	before := c.first.Requests()
	var report origin.Report
	fuzztest.Check(json.Unmarshal([]byte(c.run("spoq --home buyer verify --json "+c.tea)), &report))
	c.want(0, "spoq --home buyer verify --save-proof tea.proof "+c.tea, "Proved: ", "keep it as secret")
	if report.Proven.Height != c.chain.State().Seal.Height || report.Trusted || c.first.Requests() != before+2 {
		t.Errorf("got %+v, and %d requests for two verdicts", report, c.first.Requests()-before)
	}
	if info := fuzztest.Must(os.Stat(filepath.Join(c.dir, "tea.proof"))); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the file has the mode %v", info.Mode())
	}
	c.want(3, "spoq --home buyer verify --json --save-proof coffee.proof "+c.coffee, `"proof_file": "coffee.proof"`)
	c.want(2, "spoq --home buyer verify --save-proof tea.proof "+c.coffee, "exists and holds something else")
	c.want(2, "spoq --home buyer verify --save-proof no/such/folder "+c.tea, "cannot be written")
	c.first.Close()
	c.want(4, "spoq --home buyer verify --save-proof none.proof "+c.tea, "no proof file was written")
	c.run("test ! -e none.proof")

	check := "spoq --home nobody verify --max-age 1h --network " + c.network.ID.String() + " --proof "
	c.want(0, check+"tea.proof", "VERIFIED", "Proved: ", "neither the object nor who owns it")
	c.want(0, check+"tea.proof --json "+c.tea, `"proven"`, `"caveat"`)
	c.want(3, check+"coffee.proof", "FLAGGED: Recalled")
	c.want(2, check+"tea.proof "+c.coffee, "another label")
	c.want(4, strings.Replace(check, "1h", "1ns", 1)+"tea.proof", "too old: it is of 20", "--max-age")
	c.want(1, strings.Replace(check, c.network.ID.String(), strings.Repeat("11", 32), 1)+"tea.proof", "another network")
	c.chain.Tick()
	c.want(4, check+"tea.proof --checkpoint "+fuzztest.Must(c.chain.Client().Open().Head(t.Context())).Checkpoint.String(), "older than one already seen")
	c.run("test ! -e nobody")
}

func TestThePageMovesOnToTheNextNodeAndNeverDropsProofs(t *testing.T) {
	c := newCounter(t)
	c.run("spoq --home buyer init --update --ledger " + c.first.URL + " --ledger " + c.second.URL)
	url := c.serve("spoq --home buyer serve")
	c.first.Intercept(poseAsSawtooth)
	if page := c.ask(http.DefaultClient, url, c.coffee); !strings.Contains(page, "<h1>Recalled") || !strings.Contains(page, "Proved: ") {
		t.Errorf("with one honest node:\n%s", page)
	}
	c.second.Intercept(poseAsSawtooth)
	if page := c.ask(http.DefaultClient, url, c.tea); !strings.Contains(page, "Could not be checked") || strings.Contains(page, "was trusted") || strings.Contains(page, c.first.URL) {
		t.Errorf("with none:\n%s", page)
	}
}

func TestAStoreWithoutAWalletChecksOwnersOnNodes(t *testing.T) {
	c := newCounter(t)
	asset := fuzztest.Must(entries.ParseLabel(c.tea)).Root
	owner := access.Owner{Asset: asset, Key: c.network.Signer(c.network.Asset(asset).Owner)}
	url := c.serve("spoq --home nobody store serve --dir public --public --network " + c.network.ID.String() + " --ledger " + c.first.URL + " --ledger " + c.second.URL)
	store := fuzztest.Must(httpstore.New(url, httpstore.Options{}))
	defer store.Close()
	object, ref, _ := storetest.Action(t, "serviced", &access.Escrow{Asset: asset})
	c.first.Intercept(poseAsSawtooth)
	if err := store.As(httpstore.Owning(owner)).Put(t.Context(), object); err != nil {
		t.Fatal(err)
	}
	if _, _, err := store.GetOwned(t.Context(), ref.Locator, owner); err != nil {
		t.Error(err)
	}
}

func TestAProofHoldsNothingThatOnlyTheWalletOpens(t *testing.T) {
	c := newCounter(t)
	request := c.run("spoq --home buyer member request --name Buyer --role producer -o request >/dev/null 2>&1; cat request")
	var decoded tp.Request // the file's second field
	fields := fuzztest.Must(codec.Decode[[]codec.Raw](fuzztest.Must(armor.Request.Decode([]byte(request)))))
	fuzztest.Check(codec.DecodeRaw((*fields)[1], &decoded))
	fuzztest.Check(c.chain.Submit(t.Context(), c.network.Govern(&tp.Admit{Counter: c.network.Counter(), Request: decoded}).Encode()))
	c.run(`spoq --home buyer publish --product Watch --serial W1 --out open
		spoq --home buyer log W1 --name Priced
		spoq --home buyer publish --product Ring --serial R1 --out owned --access ownership`)

	c.want(0, "spoq --home buyer verify --save-proof watch.proof '"+c.labels("open")[0]+"'", "Priced")
	c.want(0, "spoq verify --strict --max-age 1h --proof watch.proof --network "+c.network.ID.String(), "Private entry")
	c.want(0, "spoq --home buyer verify '"+c.labels("owned")[0]+"'")
	c.want(2, "spoq --home buyer verify --save-proof ring.proof '"+c.labels("owned")[0]+"'", "the label alone gives nothing to prove")
}
