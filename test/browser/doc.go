// Package browser tests the built page in headless Chromium, at a phone's width and
// against a devnet. It builds and runs the programs as their users do.
package browser
