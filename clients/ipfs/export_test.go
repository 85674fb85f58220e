package ipfs

import "time"

func (n *Node) SetTimeout(timeout time.Duration) { n.timeout = timeout }
