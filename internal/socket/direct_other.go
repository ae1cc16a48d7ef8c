//go:build !linux || race

package socket

import "net"

// quicken does nothing here. The race detector must see the calls, to know that a
// write comes before its read.
func quicken(conn net.Conn) net.Conn { return conn }
