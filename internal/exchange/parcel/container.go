package parcel

import (
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
)

var containerText = codec.Text{Name: "container's code", Prefix: "spoq-box:", Size: 32}

// ContainerCode returns what is printed on a container: 69 characters. It is the
// container's address, and so opens nothing.
func ContainerCode(container entries.Address) string { return containerText.Encode(container[:]) }

// IsContainerCode reports whether a text is meant as a container's code.
func IsContainerCode(text string) bool {
	return strings.HasPrefix(strings.ToLower(codec.Squeeze(text)), containerText.Prefix)
}

// ParseContainerCode reads what [ContainerCode] wrote, ignoring white space and case.
func ParseContainerCode(text string) (container entries.Address, err error) {
	err = containerText.Decode(text, container[:])
	return container, err
}
