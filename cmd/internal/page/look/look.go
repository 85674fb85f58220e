// Package look is what the served page and the built one have in common.
package look

import "embed"

var (
	// Files has page.css and icon.svg.
	//
	//go:embed page.css icon.svg
	Files embed.FS

	// Symbols is the HTML that defines the icons.
	//
	//go:embed symbols.html
	Symbols string
)
