//go:build !linux

package virtualcard

import "net"

func acknowledge(net.Conn) {}
