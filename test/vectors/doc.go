// Package vectors has no code. Its tests hold the code to the files in
// testdata, which docs/spec/vectors.md describes for other implementations.
//
// The files are part of the format. To add cases, extend a generator and run
//
//	go test ./test/vectors -run TestName -update
//
// which draws new nonces, and so rewrites the whole file.
package vectors
