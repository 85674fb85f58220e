package node

import (
	"context"
	"fmt"
	"log"
	"slices"

	abci "github.com/cometbft/cometbft/abci/types"

	"github.com/spoqchain/spoq/cmd/internal/node/statedb"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
)

// An app is what CometBFT runs. Its only errors are those of the disk, and a switch
// to rules that it lacks.
type app struct {
	abci.BaseApplication
	machine *machine.Machine
	state   *statedb.DB
	heads   *heads
	door    *door
	log     *log.Logger

	// Between FinalizeBlock and Commit:
	height       uint64
	transactions [][]byte
	block        *machine.Block
}

// Info tells CometBFT from which block to run the application again.
func (a *app) Info(context.Context, *abci.RequestInfo) (*abci.ResponseInfo, error) {
	tip := a.state.Tip()
	root := tip.Tree.Root()
	return &abci.ResponseInfo{LastBlockHeight: int64(tip.Blocks), LastBlockAppHash: root[:]}, nil
}

// InitChain gives the first state, which [Join] has made.
func (a *app) InitChain(context.Context, *abci.RequestInitChain) (*abci.ResponseInitChain, error) {
	root := a.state.Tip().Tree.Root()
	return &abci.ResponseInitChain{AppHash: root[:]}, nil
}

// CheckTx keeps a bundle in the mempool while one of its items could take
// effect. To ask more would let a rival of one payload hold up the others.
func (a *app) CheckTx(_ context.Context, request *abci.RequestCheckTx) (*abci.ResponseCheckTx, error) {
	const useless = 1
	again := request.Type == abci.CheckTxType_Recheck
	if !again && a.door.isSending(request.Tx) {
		return new(abci.ResponseCheckTx), nil
	}
	b, err := parseBundle(request.Tx)
	if err != nil || tooNew(request.Tx) {
		return &abci.ResponseCheckTx{Code: useless}, nil
	}
	if a.useful(b, again) {
		return new(abci.ResponseCheckTx), nil
	}
	if again {
		a.door.evicted(b.Items)
	}
	return &abci.ResponseCheckTx{Code: useless}, nil
}

// useful judges a new bundle whole, so that the block finds its signatures
// checked. Later its first item nearly always settles it.
func (a *app) useful(b *bundle, again bool) bool {
	if len(b.Items) == 0 {
		height, overdue := a.heads.overdue()
		return overdue && b.Nonce == height
	}
	tree := a.state.Tip().Tree
	anyHolds := func(items [][]byte) bool {
		refusals, _ := a.machine.Check(tree, items) // an error gives none
		return slices.Contains(refusals, nil)
	}
	return again && anyHolds(b.Items[:1]) || anyHolds(b.Items)
}

// PrepareProposal takes the oldest bundles, which CometBFT has cut to a block's bytes.
func (a *app) PrepareProposal(_ context.Context, request *abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error) {
	return &abci.ResponsePrepareProposal{Txs: request.Txs[:fitting(request.Txs)]}, nil
}

// ProcessProposal refuses only a block past the limits, or for later rules. It judges no item.
func (a *app) ProcessProposal(_ context.Context, request *abci.RequestProcessProposal) (*abci.ResponseProcessProposal, error) {
	if fitting(request.Txs) < len(request.Txs) || slices.ContainsFunc(request.Txs, tooNew) {
		return &abci.ResponseProcessProposal{Status: abci.ResponseProcessProposal_REJECT}, nil
	}
	return &abci.ResponseProcessProposal{Status: abci.ResponseProcessProposal_ACCEPT}, nil
}

// FinalizeBlock first offers readers the state that the block's header holds,
// and then runs the block. Every bundle's result is the empty one.
func (a *app) FinalizeBlock(_ context.Context, request *abci.RequestFinalizeBlock) (_ *abci.ResponseFinalizeBlock, err error) {
	a.height, a.transactions = uint64(request.Height), nil
	if err := a.heads.advance(a.height); err != nil {
		return nil, err
	}
	response := &abci.ResponseFinalizeBlock{TxResults: make([]*abci.ExecTxResult, len(request.Txs))}
	for i, raw := range request.Txs {
		a.transactions, response.TxResults[i] = append(a.transactions, items(raw)...), new(abci.ExecTxResult)
	}
	if a.block, err = a.machine.Apply(a.state.Tip().Tree, a.transactions); err != nil {
		err = fmt.Errorf("running block %d: %w", a.height, err)
		a.log.Print("this node stops, ", err) // in a catch-up, CometBFT buries it in a trace
		return nil, err
	}
	root := a.block.State.Root()
	response.AppHash = root[:]
	if a.block.Change != nil {
		response.ValidatorUpdates, err = updates(a.block.State)
	}
	return response, err
}

// updates returns the step from the present validators to those who wait.
func updates(state merkle.Tree) (changes []abci.ValidatorUpdate, _ error) {
	seats, err := chain.Get[chain.Seats](state, chain.SeatsAddress())
	if err != nil {
		return nil, err
	}
	now, next := &seats.Now.Roster, &seats.Next.Roster
	for _, v := range chain.Missing(next, now) {
		changes = append(changes, abci.Ed25519ValidatorUpdate(v.Key[:], 1))
	}
	for _, v := range chain.Missing(now, next) {
		changes = append(changes, abci.Ed25519ValidatorUpdate(v.Key[:], 0))
	}
	return changes, nil
}

// Commit makes the block's state the tip. It writes nothing.
func (a *app) Commit(context.Context, *abci.RequestCommit) (*abci.ResponseCommit, error) {
	a.state.Add(statedb.Version{Blocks: a.height, Tree: a.block.State}, logged(a.transactions, a.block)...)
	a.door.settle(a.height, a.block.Results)
	a.transactions, a.block = nil, nil
	return new(abci.ResponseCommit), nil
}
