// Package nodes holds the tests and benchmarks of real `spoq node` processes:
// kills, partitions and delay under load, changes of validators, and the
// commands of docs/operating.md on hosts in network namespaces.
package nodes
