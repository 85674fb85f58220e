// Package observer has only tests. They read a ledger that real wallets made,
// as anyone could, and hold docs/threat-model.md to what they find.
package observer
