// Package teeth has no code. Its test disables each check in tp, origin,
// entries and access in turn, and requires a test of that package to fail. It
// runs on demand, and -packages names other folders:
//
//	go test -v -timeout 0 ./test/teeth -teeth
//
// To see which checks other tests would miss, name their folders and a pattern,
// as in -suite fuzz -tests 'TestSimulation$'. With -short, the tests are short too.
package teeth
