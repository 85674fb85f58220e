// Package entries defines spoq's formats: the labels on products, the storage
// entries that describe them, and the records on the ledger.
//
// To verify a product, call [ParseLabel] and pass the result to package
// origin. The rest of this package is for programs that read a ledger or a
// store themselves: [NetworkID] computes where each record lives, and [Decode]
// reads it.
//
// A [Key] and a [Label] are secrets: whoever has one can read what it opens.
//
// Every value has one encoding, which carries a version. Later releases read
// every version that an earlier one wrote. docs/spec.md gives the bytes.
package entries
