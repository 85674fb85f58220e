// Package ipfs keeps sealed entries in a Kubo node, as pinned raw blocks. Call
// [New] with the address of the node's RPC API.
//
// IPFS has no access control: whoever knows an entry's [CID] gets its sealed
// bytes, and only the encryption protects it. The gateway, "spoq store serve
// --kubo", puts a [Node] behind the challenge protocols and adds reads by
// ownership. Wallets reach a gateway through package httpstore.
package ipfs

import (
	"bytes"
	"context"
	"encoding/base32"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"
	"time"

	shell "github.com/ipfs/go-ipfs-api"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/system/httpcall"
)

// Node is a Kubo node as a [clients.Store]. It is safe for concurrent use.
type Node struct {
	name    string
	client  *http.Client
	shell   *shell.Shell
	timeout time.Duration // of a read; adding blocks gets 20 times as long
}

// New returns the node whose RPC API is at a URL, such as
// http://127.0.0.1:5001, without calling it.
func New(api string) (*Node, error) {
	name, err := storeapi.Name(api)
	if err != nil {
		return nil, err
	}
	// The limit is in the transport, because the shell drains every body.
	client := httpcall.NewClient(httpcall.NewTransport(), access.MaxSealed)
	return &Node{name, client, shell.NewShellWithClient(name, client), 15 * time.Second}, nil
}

// CID returns the IPFS address of the entry at a locator: version 1, raw, SHA-256.
func CID(locator entries.Locator) string {
	cid := append([]byte{0x01, 0x55, 0x12, byte(len(locator))}, locator[:]...)
	return "b" + strings.ToLower(base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(cid))
}

// Kind returns [entries.IPFSStore].
func (*Node) Kind() entries.StoreKind { return entries.IPFSStore }

// Put adds the objects' sealed bytes and drops their policies. It refuses an
// object with an escrow, whose key no owner could get back.
func (n *Node) Put(ctx context.Context, objects ...access.Object) error {
	blocks := make([]access.Sealed, len(objects))
	for i, o := range objects {
		if err := o.Validate(); err != nil {
			return fmt.Errorf("entry %d: %w", i+1, err)
		}
		if o.Policy.Escrow != nil {
			return errors.New("an IPFS node cannot check ownership: write through a gateway")
		}
		blocks[i] = o.Sealed
	}
	return n.Add(ctx, blocks...)
}

// Add stores and pins blocks. After an error, some may have been kept.
func (n *Node) Add(ctx context.Context, blocks ...access.Sealed) error {
	const perCall = 128
	for chunk := range slices.Chunk(blocks, perCall) {
		if err := n.add(ctx, chunk); err != nil {
			return n.blame(err)
		}
	}
	return nil
}

func (n *Node) add(ctx context.Context, blocks []access.Sealed) error {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for _, block := range blocks {
		part, err := form.CreateFormFile("file", "")
		if err != nil {
			return err
		}
		if _, err := part.Write(block); err != nil {
			return err
		}
	}
	if err := form.Close(); err != nil {
		return err
	}
	reply, err := send(ctx, 20*n.timeout, n.shell.Request("block/put").
		Option("cid-codec", "raw").Option("mhtype", "sha2-256").Option("pin", true).
		Header("Content-Type", form.FormDataContentType()).Body(&body))
	if err != nil {
		return err
	}
	results := json.NewDecoder(bytes.NewReader(reply))
	for _, block := range blocks {
		var result struct{ Key string }
		if want := CID(block.Locator()); results.Decode(&result) != nil || result.Key != want {
			return fmt.Errorf("it did not confirm the block %s", want)
		}
	}
	return nil
}

// Get returns the block at the request's locator, whatever its token. Bytes
// that do not match the locator give [access.ErrInvalid]. A node that is online
// searches the network for a block that it lacks, for up to 15 seconds.
func (n *Node) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	block, err := send(ctx, n.timeout, n.shell.Request("block/get", CID(request.Locator)))
	// Kubo has no code for a missing block.
	if refusal, ok := errors.AsType[*shell.Error](err); ok && strings.Contains(refusal.Message, "could not find") {
		return nil, access.ErrDenied
	}
	if err == nil && access.Sealed(block).Locator() != request.Locator {
		err = fmt.Errorf("%w: its bytes do not match its address", access.ErrInvalid)
	}
	if err != nil {
		return nil, n.blame(err)
	}
	return block, nil
}

// Ping checks that a Kubo node answers at the address.
func (n *Node) Ping(ctx context.Context) error {
	reply, err := send(ctx, n.timeout, n.shell.Request("version"))
	var result struct{ Version string }
	if err == nil && (json.Unmarshal(reply, &result) != nil || result.Version == "") {
		err = errors.New("it does not answer as Kubo does")
	}
	if err != nil {
		return n.blame(err)
	}
	return nil
}

func send(ctx context.Context, timeout time.Duration, request *shell.RequestBuilder) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	response, err := request.Send(ctx)
	if err != nil {
		return nil, err
	}
	if response.Error != nil {
		return nil, response.Error
	}
	defer response.Output.Close()
	return io.ReadAll(response.Output)
}

// blame names the node in an error. Its own words are quoted and cut short,
// since they end up in the gateway's log.
func (n *Node) blame(err error) error {
	if refusal, ok := errors.AsType[*shell.Error](err); ok {
		return fmt.Errorf("the IPFS node %s refuses %s: %.200q", n.name, refusal.Command, refusal.Message)
	}
	return fmt.Errorf("the IPFS node %s: %w", n.name, err)
}

// Close drops the idle connections.
func (n *Node) Close() error {
	n.client.CloseIdleConnections()
	return nil
}
