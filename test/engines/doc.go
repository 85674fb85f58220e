// Package engines holds the tests that every ledger must pass
// alike: one conformance suite over the embedded ledger and Sawtooth, the
// crash test and the benchmark. They use the stand-in validator of package
// sawtoothtest, or a real one if the environment names it.
package engines
