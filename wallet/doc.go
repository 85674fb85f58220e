// Package wallet keeps a participant's keys and does all that the spoq command
// does.
//
// Call [Create] once and [Open] from then on. A producer calls
// [Wallet.Publish]. A holder calls [Wallet.Split], [Wallet.Unpack],
// [Wallet.Pack], [Wallet.Log], [Wallet.Send] and [Wallet.Sell]. A recipient calls
// [Wallet.StandingAddress] once, and then [Wallet.ReceiveInbox] or
// [Wallet.Receive]. Anyone calls [Wallet.Verify]. An administrator starts a
// network on spoq nodes with [Wallet.FoundNetwork] or [Wallet.MoveNetwork].
//
// A wallet is one SQLite file that only its owner can read. Call
// [Wallet.Phrase] first: from then on each change is journalled in the wallet's
// store, and [Recover] makes the wallet again, or a second time on another
// machine. [Wallet.SetPassphrase] encrypts the file. Several goroutines and
// processes may use one wallet; those that change something take turns.
//
// Keys, entries and the payload are durable before the ledger sees anything,
// and success is judged from the ledger's state. So after any error or crash,
// make the same call again: it completes the work, and never does it twice.
//
// An error that wraps [ErrInput] is about the call's arguments. One that wraps
// a *tp.Refusal is the ledger's. Later releases open every wallet that an
// earlier one wrote. Programs that only verify labels need package origin.
package wallet
