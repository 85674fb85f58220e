// Package layout has no code. Its tests hold the rules for what may import what.
package layout
