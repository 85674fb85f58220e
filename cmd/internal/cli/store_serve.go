package cli

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"strings"

	"github.com/spf13/cobra"

	"github.com/spoqchain/spoq/clients/ipfs"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/wallet"
)

type storeServeFlags struct {
	listen                    listenFlags
	dir, kubo                 string
	nodes                     []string
	trust                     trustFlags
	urls, writers             []string
	public, noLedger          bool
	assetMiB, slots, totalMiB uint32
	journalMiB, boxesMiB      uint32
}

func storeServeCommand(a *app) *cobra.Command {
	var f storeServeFlags
	command := &cobra.Command{
		Use:   "serve --dir DIR",
		Short: "Serve sealed entries over HTTP, or as a gateway to IPFS",
		Long: `Serve the sealed entries in a folder until interrupted. With --kubo it is a gateway:
the entries go to an IPFS node, and the folder keeps who may fetch them.

The store checks owners and members on this wallet's ledger. This wallet may write, as may
each --writer. With --public so may any owner or member, anonymously and within quotas,
and anyone may keep a wallet's journal and an inbox here.

With --ledger and --network it uses no wallet, and asks those spoq nodes for proofs. It
asks all of them each time, and believes the newest state.`,
		Example: `  spoq store serve --dir ./store
  spoq store serve --dir ./store --listen :8443 --url https://store.example.com:8443 \
      --tls-cert cert.pem --tls-key key.pem --writer KEY
  spoq store serve --dir ./store --public --ledger https://a.example --ledger https://b.example --network ID
  spoq store serve --dir ./gateway --kubo http://127.0.0.1:5001 --public`,
		Args: arguments(),
	}
	command.RunE = a.run(func(ctx context.Context, _ []string) error {
		for _, quota := range []string{"asset-quota", "member-slots", "total-quota", "journal-quota", "boxes-quota"} {
			if command.Flags().Changed(quota) && !f.public {
				return badUsage("--%s limits anonymous writers, so it needs --public", quota)
			}
		}
		if err := f.trust.parse(command, "ledger"); err != nil {
			return err
		}
		return a.serveStore(ctx, f)
	})
	flags := command.Flags()
	flags.StringVar(&f.dir, "dir", "", "the store's `folder`, made if need be")
	f.listen.addFlags(command, "127.0.0.1:8750")
	flags.StringArrayVar(&f.urls, "url", nil, "the `URL` by which wallets call the store; may repeat (default from --listen)")
	flags.StringArrayVar(&f.writers, "writer", nil, "a `key` from \"spoq store key\" that may write; may repeat")
	flags.StringVar(&f.kubo, "kubo", "", "the `URL` of a Kubo node's RPC API")
	flags.BoolVar(&f.noLedger, "no-ledger", false, "use no wallet and no ledger: reads by key and listed writers only")
	flags.BoolVar(&f.public, "public", false, "let owners and members write anonymously")
	flags.Uint32Var(&f.assetMiB, "asset-quota", 1, "the `MiB` that one asset's owners may write in an epoch")
	flags.Uint32Var(&f.slots, "member-slots", 256, "the `number` of uploads, of up to 4 MiB, for a member in each role and epoch")
	flags.Uint32Var(&f.totalMiB, "total-quota", 16384, "the `MiB` that all anonymous writers together may write in an epoch")
	flags.Uint32Var(&f.journalMiB, "journal-quota", 1024, "the `MiB` that one anonymous wallet's journal may grow to")
	flags.Uint32Var(&f.boxesMiB, "boxes-quota", 16384, "the `MiB` for all anonymous wallets' journals and inboxes together")
	flags.StringArrayVar(&f.nodes, "ledger", nil, "a spoq node's `URL`, in place of this wallet's ledger; may repeat")
	f.trust.addFlags(command, "ledger")
	require(command, "dir")
	command.MarkFlagsMutuallyExclusive("ledger", "no-ledger")
	command.MarkFlagsMutuallyExclusive("public", "no-ledger")
	return command
}

func (a *app) serveStore(ctx context.Context, f storeServeFlags) error {
	config, err := f.config()
	if err != nil {
		return err
	}
	listener, secure, err := f.listen.open()
	if err != nil {
		return err
	}
	defer listener.Close()
	config.Log = log.New(a.stderr, "spoq: ", log.LstdFlags|log.Lmsgprefix)
	var w *wallet.Wallet
	if f.nodes != nil {
		nodes, err := a.dialNodes(ctx, f.nodes, f.trust)
		if err != nil {
			return err
		}
		defer nodes.Close()
		config.Ledger, config.Rules.Network = nodes, f.trust.network
	} else if !f.noLedger {
		if w, err = a.openWallet(); err != nil {
			return fmt.Errorf("%w, or serve with --no-ledger", err)
		}
		defer w.Close()
		if config.Ledger, config.Rules.Network, err = w.Ledger(ctx); err != nil {
			return err
		}
	}
	options := storedb.Options{Create: true, Private: true}
	if f.kubo != "" {
		node, err := dialKubo(ctx, f.kubo)
		if err != nil {
			return err
		}
		defer node.Close()
		options.Blocks, config.Kind = node, entries.IPFSStore
	}
	address := listener.Addr().(*net.TCPAddr)
	if config.Rules.Names, err = storeNames(f.urls, address, scheme(secure)); err != nil {
		return err
	}
	if config.DB, err = storedb.Open(f.dir, options); err != nil {
		return usageError{err}
	}
	defer config.DB.Close()
	for i := 0; w != nil && i < len(config.Rules.Names); i++ {
		key, err := w.Enroll(config.Rules.Names[i])
		if err != nil {
			return err
		}
		config.Rules.Writers = append(config.Rules.Writers, key)
	}
	if secure == nil && !address.IP.IsLoopback() {
		a.warn("the store listens beyond this machine without TLS: add --tls-cert and --tls-key, unless a proxy provides it")
	}
	url := config.Rules.Names[0]
	if err := printReady(a, map[string]string{"url": url, "listen": address.String()}, "The store is serving at "+url); err != nil {
		return err
	}
	return storeserver.New(config).Serve(ctx, listener, secure)
}

// config checks the flags, and returns what follows from them alone.
func (f storeServeFlags) config() (config storeserver.Config, _ error) {
	config.Kind = entries.HTTPStore
	for i, text := range f.writers {
		var key entries.PublicKey
		if err := key.UnmarshalText([]byte(strings.TrimSpace(text))); err != nil {
			return config, badUsage("--writer number %d: %w, as `spoq store key` prints", i+1, err)
		}
		config.Rules.Writers = append(config.Rules.Writers, key)
	}
	if f.public {
		config.Rules.OwnerBytes, config.Rules.Slots, config.PublicBytes = uint64(f.assetMiB)<<20, uint64(f.slots), uint64(f.totalMiB)<<20
		config.JournalBytes, config.BoxBytes = int64(f.journalMiB)<<20, int64(f.boxesMiB)<<20
	}
	return config, nil
}

// storeNames returns the addresses that proofs for the store may be bound to.
func storeNames(urls []string, address *net.TCPAddr, scheme string) (names []string, err error) {
	if len(urls) == 0 {
		if !address.IP.IsLoopback() {
			return nil, badUsage("a store that listens beyond this machine must know the address that wallets call: give it with --url")
		}
		urls = []string{scheme + address.String(), fmt.Sprintf("%slocalhost:%d", scheme, address.Port)}
	}
	for _, url := range urls {
		name, err := storeapi.Name(url)
		if err != nil {
			return nil, badUsage("--url: %w", err)
		}
		names = append(names, name)
	}
	return names, nil
}

// dialNodes returns a ledger that takes nothing without a proof. Nodes that do
// not answer may just not have been started yet.
func (a *app) dialNodes(ctx context.Context, urls []string, trust trustFlags) (*nodeclient.Client, error) {
	client, err := nodeclient.New(nodeclient.Config{Network: trust.network, URLs: urls, MaxAge: trust.maxAge, Checkpoint: &trust.checkpoint, Web: httpcall.New(nil)})
	if err != nil {
		return nil, badUsage("--ledger: %w", err)
	}
	go func() {
		if _, err := client.Open().Head(ctx); err != nil && ctx.Err() == nil {
			a.warn("no owner or member is served until a node gives proofs: " + err.Error())
		}
	}()
	return client, nil
}

func dialKubo(ctx context.Context, url string) (*ipfs.Node, error) {
	node, err := ipfs.New(url)
	if err != nil {
		return nil, badUsage("--kubo is the URL of Kubo's RPC API, such as http://127.0.0.1:5001")
	}
	if err := node.Ping(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("%w: start `ipfs daemon`, or check --kubo", err), node.Close())
	}
	return node, nil
}
