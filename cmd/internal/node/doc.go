// Package node runs a spoq node: CometBFT in process, with the ledger's rules as
// its application. No other package imports CometBFT.
package node

import _ "github.com/cometbft/cometbft/node" // the consensus engine
