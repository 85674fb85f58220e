// Package tp is the ledger's rules: a pure function of a payload and the state.
//
// An engine calls [Parse], fetches the state that [Payload.Addresses] names,
// calls [Processor.Apply] and stores the records that it returns. The package
// has no clock, no randomness in its rules and no I/O, so every node reaches
// the same result. [Replay] runs a whole ledger again.
//
// A payload authorizes itself, so whoever carries it means nothing:
//
//	call                        needs
//	Found                       nothing
//	Admit, Rotate, Revoke,      the approval of k administrators
//	Epoch, Quota, Admins,
//	Upgrade
//	Create                      a producer's ring signature, and the batch key
//	Split, Unpack               an intermediary's ring signature, and the owner;
//	                            from version 2, a producer's will do
//	Log, Transfer, Flag,        the owner
//	BuildIn, Open
//	Pack                        the owner of each asset
//	Recall, Notify              the batch key
//
// Programs that publish and move goods need package wallet, which builds and
// signs payloads. A payload names its version of the rules, and those never
// change; docs/spec.md lists them.
package tp
