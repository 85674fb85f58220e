// Package wallets holds a seeded simulation of real wallets that trade while they
// are lost, recovered, restored, doubled and raced, and the benchmarks of a day's
// trade and of the journal.
package wallets
