package devnet

import (
	"bytes"
	"context"

	"github.com/spoqchain/spoq/cmd/internal/node"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
	"github.com/spoqchain/spoq/internal/system/freeport"
	"github.com/spoqchain/spoq/wallet"
)

// found takes the steps of docs/operating.md, for all companies at once.
func (d *devnet) found(ctx context.Context, nodes int) error {
	for range 1 + 2*nodes {
		port, err := freeport.Take()
		if err != nil {
			return err
		}
		d.ports = append(d.ports, port)
	}
	p, cards := plan{Store: d.ports[0].Address()}, [][]byte{}
	for i := range nodes {
		at := addresses{API: d.ports[1+2*i].Address(), Peer: d.ports[2+2*i].Address()}
		settings := node.DefaultSettings()
		settings.Name, settings.PeerAddress, settings.Listen, settings.URL = nodeName(i), at.Peer, at.API, "http://"+at.API
		settings.ReadRate, settings.SubmitRate = 0, 0 // all clients have one address
		card, err := node.Init(d.path(nodeName(i)), settings)
		if err != nil {
			return err
		}
		p.Nodes, cards = append(p.Nodes, at), append(cards, card.File())
	}

	admin, err := wallet.Create(ctx, d.path(adminDir), wallet.Settings{Engine: wallet.EngineNone}, wallet.Options{})
	if err != nil {
		return err
	}
	defer admin.Close()
	var founding bytes.Buffer
	if _, err := admin.FoundNetwork(ctx, cards, wallet.NetworkOptions{}, &founding); err != nil {
		return err
	}
	if err := atomicfile.Create(d.path(foundingFile), atomicfile.Bytes(founding.Bytes())); err != nil {
		return err
	}
	for i := range nodes {
		if _, err := node.Join(d.path(nodeName(i)), bytes.NewReader(founding.Bytes()), node.Joining{}); err != nil {
			return err
		}
	}
	p.Network = admin.Settings().Network
	d.plan = p
	return d.save(p)
}

// connectAdmin gives the administrator's wallet its nodes and store, and the network
// the latest rules. From then on the wallet is the user's, and no later run opens it.
func (d *devnet) connectAdmin(ctx context.Context, keepRules bool) error {
	if d.plan.Connected {
		return nil
	}
	admin, err := wallet.Open(d.path(adminDir), wallet.Options{})
	if err != nil {
		return err
	}
	defer admin.Close()
	settings := wallet.Settings{Engine: wallet.EngineNode, Network: d.plan.Network, Ledger: d.plan.urls(), Stores: []string{"http://" + d.plan.Store}}
	if err := admin.Configure(ctx, settings); err != nil {
		return err
	}
	if !keepRules {
		if _, err := admin.Upgrade(ctx); err != nil {
			return err
		}
	}
	d.plan.Connected = true
	return d.save(d.plan)
}
