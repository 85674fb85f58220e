// Package engines holds the tests that every ledger must pass
// alike: one conformance suite over the embedded ledger, Sawtooth and real spoq
// nodes, the benchmark, and Sawtooth's crash test. For Sawtooth they use the stand-in validator of package
// sawtoothtest, or a real one if the environment names it.
package engines
