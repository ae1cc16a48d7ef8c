// Package socket lies under TLS, and makes its system calls fewer and cheaper. TLS
// would otherwise make one for every record of 16 KiB.
package socket

import (
	"cmp"
	"crypto/tls"
	"net"
	"sync"
)

const bufferSize = 288 << 10

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// A Socket holds buffers only while bytes are in them, so an idle connection is
// cheap. It also counts the traffic.
type Socket struct {
	net.Conn

	in       *[bufferSize]byte
	unread   []byte
	filled   bool // the last read found as much as it asked for
	received int64

	mu   sync.Mutex // TLS may write an alert from any goroutine
	out  *[bufferSize]byte
	held int
	sent int64
}

// New takes over a connection.
func New(conn net.Conn) *Socket { return &Socket{Conn: quicken(conn)} }

func (s *Socket) Read(p []byte) (int, error) {
	if len(s.unread) == 0 {
		if !s.filled {
			n, err := s.Conn.Read(p)
			s.received += int64(n)
			s.filled = n == len(p) && n >= 4<<10
			return n, err
		}
		s.in = buffers.Get().(*[bufferSize]byte)
		n, err := s.Conn.Read(s.in[:])
		s.received += int64(n)
		s.filled = n >= 16<<10
		if n == 0 {
			buffers.Put(s.in)
			s.in = nil
			return 0, err
		}
		s.unread = s.in[:n]
	}
	n := copy(p, s.unread)
	if s.unread = s.unread[n:]; len(s.unread) == 0 {
		buffers.Put(s.in)
		s.in, s.unread = nil, nil
	}
	return n, nil
}

func (s *Socket) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.out != nil && len(p) > bufferSize-s.held {
		if err := s.flush(); err != nil {
			return 0, err
		}
	}
	if s.out == nil || len(p) > bufferSize {
		n, err := s.Conn.Write(p)
		s.sent += int64(n)
		return n, err
	}
	s.held += copy(s.out[s.held:], p)
	return len(p), nil
}

func (s *Socket) flush() error {
	if s.held == 0 {
		return nil
	}
	n, err := s.Conn.Write(s.out[:s.held])
	s.sent += int64(n)
	s.held = 0
	return err
}

// Cork holds writes back until the buffer is full, or Uncork is called.
func (s *Socket) Cork() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.out == nil {
		s.out = buffers.Get().(*[bufferSize]byte)
	}
}

// Uncork sends what was held back.
func (s *Socket) Uncork() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.out == nil {
		return nil
	}
	err := s.flush()
	buffers.Put(s.out)
	s.out = nil
	return err
}

// Corked gathers all that write sends into as few system calls as it can.
func (s *Socket) Corked(write func() error) error {
	s.Cork()
	return cmp.Or(write(), s.Uncork())
}

// Traffic is the bytes sent and received. It must not run beside a Read.
func (s *Socket) Traffic() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sent + s.received
}

// Listener accepts Sockets.
type Listener struct{ net.Listener }

func (l Listener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return New(c), nil
}

// Under returns the Socket that carries a TLS connection.
func Under(secure net.Conn) *Socket { return secure.(*tls.Conn).NetConn().(*Socket) }
