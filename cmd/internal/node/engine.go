package node

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"net"
	"path/filepath"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/config"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/mempool"
	cmtnode "github.com/cometbft/cometbft/node"
	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/proxy"
	"github.com/cometbft/cometbft/types"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
)

// An engine is CometBFT.
type engine struct {
	*cmtnode.Node
	voted int64 // the height of its last vote before this start
}

// genesis is the same on every node. Its time is long past, so that no verifier
// takes the first header, which has that time, for a fresh one.
func (o *origin) genesis() (*types.GenesisDoc, error) {
	params := types.DefaultConsensusParams()
	params.Block.MaxBytes, params.Evidence.MaxBytes = blockBytes, 128<<10
	doc := &types.GenesisDoc{GenesisTime: time.Unix(0, 0).UTC(), ChainID: chain.Name(o.Network, o.Roster.Chain), InitialHeight: 1, ConsensusParams: params}
	for _, v := range o.Roster.Validators {
		doc.Validators = append(doc.Validators, types.GenesisValidator{PubKey: ed25519.PubKey(v.Key[:]), Power: 1})
	}
	return doc, nil
}

// moniker is how a node tells its peers its validator key, without proof.
func moniker(key entries.PublicKey) string { return hex.EncodeToString(key[:]) }

func engineConfig(f folder, s *Settings, k keys) (*config.Config, error) {
	dir, err := filepath.Abs(f.path(dataFolder))
	if err != nil {
		return nil, err
	}
	// CometBFT would look the names up again and again, and takes no empty host.
	listen, err := net.ResolveTCPAddr("tcp", cmp.Or(s.PeerListen, s.PeerAddress))
	if err != nil {
		return nil, fmt.Errorf("%w: set peer_listen in %s", err, f.path(settingsFile))
	}
	if listen.IP == nil {
		listen.IP = net.IPv4zero
	}
	c := config.DefaultConfig().SetRoot(dir)
	c.Moniker = moniker(public(k.validator))
	c.RPC.ListenAddress, c.TxIndex.Indexer, c.Storage.DiscardABCIResponses = "", "null", true

	c.P2P.ListenAddress = "tcp://" + listen.String()
	c.P2P.PexReactor, c.P2P.AllowDuplicateIP, c.P2P.MaxNumInboundPeers = false, true, chain.MaxValidators
	c.P2P.FlushThrottleTimeout, c.P2P.MaxPacketMsgPayloadSize = time.Millisecond, 16<<10
	c.P2P.SendRate, c.P2P.RecvRate = 64<<20, 64<<20
	for _, peer := range s.Peers {
		c.P2P.UnconditionalPeerIDs += string(peer.id()) + ","
	}

	c.Mempool.MaxTxBytes, c.Mempool.MaxTxsBytes, c.Mempool.Size = bundleBytes, 16*blockBytes, 2048
	c.Mempool.RecheckTimeout = time.Minute

	c.Consensus.SetWalFile(filepath.Join(dir, walFolder, walHead))
	c.Consensus.TimeoutPropose = time.Duration(s.ProposeTimeout)
	c.Consensus.TimeoutPrevote, c.Consensus.TimeoutPrecommit = time.Duration(s.VoteTimeout), time.Duration(s.VoteTimeout)
	c.Consensus.TimeoutCommit, c.Consensus.PeerGossipSleepDuration = 0, 10*time.Millisecond
	c.Consensus.CreateEmptyBlocks, c.Consensus.CreateEmptyBlocksInterval = false, time.Duration(s.Heartbeat)
	return c, c.ValidateBasic()
}

// newEngine brings the application up to the stored blocks. It opens no port yet.
func (n *node) newEngine(ctx context.Context, application abci.Application, logger engineLog) (engine, error) {
	c, err := engineConfig(n.folder, &n.settings, n.keys)
	if err != nil {
		return engine{}, err
	}
	if err := renewWAL(filepath.Dir(c.Consensus.WalFile()), n.blocks.store.Height()); err != nil {
		return engine{}, err
	}
	own, err := n.folder.signer(n.keys.validator)
	if err != nil {
		return engine{}, err
	}
	// A node from a backup must not go on alone: it would start a second chain.
	voted, stored, restored := own.LastSignState.Height, n.blocks.store.Height(), true
	switch last := n.folder.path(signedFolder, signedFile); {
	case !exists(last):
		logger.out.Printf("%s is missing, so the node waits to catch up from a peer; only if it surely has every block that its key signed, write {} to that file", last)
	case voted > stored+1:
		logger.out.Printf("the node has voted on block %d but holds only %d blocks, so it waits to catch up from a peer", voted, stored)
	default:
		restored = false
	}
	state, _, err := cmtnode.LoadStateFromDBOrGenesisDocProvider(n.blocks.byID["state"], n.origin.genesis)
	if err != nil {
		return engine{}, err
	}
	// The one block that may be stored but not yet run can seat the next validators.
	needed := func(set *types.ValidatorSet) bool {
		return set.HasAddress(own.GetAddress()) && chain.Quorum(set.Size()) == set.Size()
	}
	e, signer := engine{voted: voted}, types.PrivValidator(own)
	if restored && state.Validators.Size() == 1 {
		signer = &forgetful{own, e.peersHeight}
	}
	if restored || !needed(state.Validators) && !needed(state.NextValidators) {
		signer = &unseated{PrivValidator: signer}
	}
	e.Node, err = cmtnode.NewNodeWithContext(ctx, c, signer, &p2p.NodeKey{PrivKey: ed25519.PrivKey(n.keys.peer)},
		proxy.NewConnSyncLocalClientCreator(application), n.origin.genesis, n.blocks.provide, cmtnode.DefaultMetricsProvider(c.Instrumentation), logger)
	return e, err
}

// stop first ends a catch-up, which could otherwise start consensus afterwards.
func (e engine) stop() error {
	if catchUp, ok := e.Switch().Reactor("BLOCKSYNC"); ok {
		_ = catchUp.Stop() // it may never have started
	}
	if e.IsRunning() {
		return e.Stop()
	}
	return e.EventBus().Stop()
}

func (e engine) add(bundle []byte) error { return e.Mempool().CheckTx(bundle, nil, mempool.TxInfo{}) }
func (e engine) empty() bool             { return e.Mempool().Size() == 0 }

// peersHeight takes a pointer, since the signer is given it before the engine is made.
func (e *engine) peersHeight() (height int64) {
	for _, peer := range e.Switch().Peers().Copy() {
		if state, ok := peer.Get(types.PeerStateKey).(mempool.PeerState); ok {
			height = max(height, state.GetHeight())
		}
	}
	return height
}

func (e engine) catchingUp() bool {
	return e.ConsensusReactor().WaitSync() || e.BlockStore().Height()+1 < e.voted
}
