package throttle

import "net"

// An address may open this many connections to a member's TLS port.
const handshakesPerSecond, handshakeBurst = 5000, 10000

// Handshakes closes the connections of an address that opens too many, before they
// cost a handshake.
func Handshakes(l net.Listener) net.Listener {
	return listener{l, BySource(handshakesPerSecond, handshakeBurst)}
}

type listener struct {
	net.Listener
	sources Sources
}

func (l listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil || l.sources.Allow(conn.RemoteAddr()) {
			return conn, err
		}
		conn.Close()
	}
}
