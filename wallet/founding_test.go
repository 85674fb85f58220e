package wallet_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/wallet"
)

// editFounding returns a founding file with another head.
func editFounding(file []byte, edit func(*nodefile.Founding)) []byte {
	f, history, err := nodefile.ReadFounding(bytes.NewReader(file))
	ok(err)
	edit(f)
	var edited bytes.Buffer
	ok(f.Write(&edited, history))
	return edited.Bytes()
}

func TestAFoundingShowsAllThatIsSignedAndNeedsEnoughSignatures(t *testing.T) {
	admins, options := founders(t, 3)
	options.Quota = 77
	file := must(admins[0].found("abc", options))
	network := admins[0].Settings().Network
	review := must(admins[1].ReviewFounding(ctx, bytes.NewReader(file)))
	if review.Applied || review.Signatures != 1 || review.Needed != 2 || review.Network != network {
		t.Fatalf("got %+v", review)
	}
	shown := []string{network.String(), "quota of 77", "triptych", "any 2 of these 3", "3 of these 3"}
	for i, cardFile := range cardFiles("abc") {
		card := must(nodefile.ParseCard(cardFile))
		shown = append(shown, options.Admins[i].String(), card.Name+"  key "+card.Key.String(), card.PeerKey.String(), card.Address)
	}
	for _, text := range shown {
		if !strings.Contains(strings.Join(review.Summary, "\n"), text) {
			t.Errorf("%q lacks %q", review.Summary, text)
		}
	}

	var out bytes.Buffer
	_, err := admins[1].ApproveFounding(ctx, bytes.NewReader(file), &out, func(wallet.Change) error { return errors.New("no thanks") })
	if wantError(t, err, "no thanks"); out.Len() > 0 || admins[1].Settings().Engine != wallet.EngineNone {
		t.Error("a refusal left a trace")
	}
	if !bytes.Equal(must(admins[0].approveFounding(file)), file) {
		t.Error("one administrator signed twice")
	}
	outsiders, _ := founders(t, 1)
	wantError(t, errOf(outsiders[0].approveFounding(file)), "not one of the network's administrators")
	wantError(t, errOf(newWorld(t).admin.approveFounding(file)), "for another network")
	wantError(t, errOf(admins[1].approveFounding(editFounding(file, func(f *nodefile.Founding) { f.Approved.Approvals[0].Signature[0]++ }))), "no present administrator's")

	signed := must(admins[1].ApproveFounding(ctx, bytes.NewReader(file), &out, nil))
	if !signed.Applied || signed.Signatures != 2 {
		t.Fatalf("got %+v", signed)
	}
	wantError(t, errOf(admins[1].Members(ctx)), "no ledger yet")
	url := start(t, out.Bytes()).Node().URL
	for _, a := range admins {
		if ok(a.attach(url)); must(a.Network(ctx)).ID != network || len(a.warnings) > 0 {
			t.Errorf("got %+v and %q", a.Settings(), a.warnings)
		}
	}
	// The one who did not sign the founding is an administrator all the same.
	if !must(admins[2].Approve(ctx, must(admins[0].AdvanceEpoch(ctx)).File)).Applied {
		t.Error("the change did not take effect")
	}
}

func TestAWalletFoundsOnce(t *testing.T) {
	admins, options := founders(t, 2)
	first, second := admins[0], admins[1]
	wantError(t, errOf(first.CreateNetwork(ctx, options)), "network found")
	wantError(t, errOf(first.found("aba", options)), "given twice")
	file := must(first.found("ab", options))
	if !bytes.Equal(must(first.again(false).found("ba", options)), file) {
		t.Error("a repetition gave another founding")
	}
	wantError(t, errOf(first.found("abc", options)), "add --force")
	wantError(t, errOf(first.found("ab", wallet.NetworkOptions{})), "add --force")
	wantError(t, first.Configure(ctx, wallet.Settings{Engine: wallet.EngineNone}), "needs its ledger")
	wantError(t, first.attach(t.TempDir()), "gives no proofs")

	must(second.approveFounding(file))
	abandoned := first.Settings().Network
	other := must(first.again(true).found("abc", options))
	if first.Settings().Network == abandoned || !first.warned("would leave it") {
		t.Errorf("other nodes got the same network, or no warning: %q", first.warnings)
	}
	wantError(t, errOf(second.approveFounding(other)), "add --force")
	other = must(second.again(true).approveFounding(other))

	elsewhere := &actor{Wallet: must(wallet.Open(first.home, wallet.Options{Force: true}))}
	defer elsewhere.Close()
	ok(first.attach(start(t, other).Node().URL))
	wantError(t, errOf(elsewhere.found("a", options)), "already has a ledger")
	wantError(t, errOf(elsewhere.approveFounding(file)), "already has a ledger")
	wantError(t, errOf(first.found("abc", options)), "already has a ledger")
	wantError(t, errOf(first.approveFounding(other)), "already runs on spoq nodes")
	wantError(t, errOf(first.MoveNetwork(ctx, cardFiles("d"), io.Discard, nil)), "already runs on spoq nodes")
	wantError(t, errOf(first.CreateNetwork(ctx, options)), "network found")
}
