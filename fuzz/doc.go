// Package fuzz holds the fuzz targets and the simulation. It has only tests.
//
// Plain go test runs each target on its seeds and on the inputs that once made
// it fail. The script fuzz/run searches for new ones; see docs/testing.md.
package fuzz
