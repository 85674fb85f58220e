// Package fuzz holds the simulation and the fuzz targets that span packages. It
// has only tests. Other targets lie beside the code that they test.
//
// Plain go test runs each target on its seeds and on the inputs that once made
// it fail. The script fuzz/run searches for new ones, for every target in the
// module; see docs/testing.md.
package fuzz
