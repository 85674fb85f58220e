// Package layout has no code. Its tests hold the rules for what may import
// what, and keep the architecture's folders and the specification's names in
// step with the code.
package layout
