package virtualcard

import (
	"net"
	"syscall"
)

// acknowledge spares each APDU the delay of a late TCP acknowledgement: vpcd
// holds the body back until the length is acknowledged.
func acknowledge(conn net.Conn) {
	if raw, err := conn.(*net.TCPConn).SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_QUICKACK, 1)
		})
	}
}
