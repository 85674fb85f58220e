// Package node runs a spoq node: CometBFT in process, with the ledger's rules as
// its application. No other package imports CometBFT.
//
// [Init] makes a node's folder, [Join] gives it a network, and [Run] runs it:
//
//	settings.json      all settings
//	card.txt           public: what others need to know of the node
//	validator-key.pem  secret: signs blocks
//	peer-key.pem       secret: authenticates connections to other nodes
//	signed/            the last vote, so that no restart signs a second one
//	data/              the state and the blocks; peers can supply it again
//
// A payload's way is from the door, in a bundle with those that came with it,
// through CometBFT's mempool and consensus, to the application.
package node
