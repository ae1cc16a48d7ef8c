package nodeapi

import (
	"net"
	"sync"
)

const socketBuffer = 288 << 10

var socketBuffers = sync.Pool{New: func() any { return new([socketBuffer]byte) }}

// A socket lies under TLS, which would otherwise make a system call for every
// record of 16 KiB. It holds buffers only while bytes are in them, so an idle
// connection is cheap. It also counts the traffic.
type socket struct {
	net.Conn

	in       *[socketBuffer]byte
	unread   []byte
	filled   bool // the last read found as much as it asked for
	received int64

	mu   sync.Mutex // TLS may write an alert from any goroutine
	out  *[socketBuffer]byte
	held int
	sent int64
}

func (s *socket) Read(p []byte) (int, error) {
	if len(s.unread) == 0 {
		if !s.filled {
			n, err := s.Conn.Read(p)
			s.received += int64(n)
			s.filled = n == len(p) && n >= 4<<10
			return n, err
		}
		s.in = socketBuffers.Get().(*[socketBuffer]byte)
		n, err := s.Conn.Read(s.in[:])
		s.received += int64(n)
		s.filled = n >= 16<<10
		if n == 0 {
			socketBuffers.Put(s.in)
			s.in = nil
			return 0, err
		}
		s.unread = s.in[:n]
	}
	n := copy(p, s.unread)
	if s.unread = s.unread[n:]; len(s.unread) == 0 {
		socketBuffers.Put(s.in)
		s.in, s.unread = nil, nil
	}
	return n, nil
}

func (s *socket) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.out != nil && len(p) > socketBuffer-s.held {
		if err := s.flush(); err != nil {
			return 0, err
		}
	}
	if s.out == nil || len(p) > socketBuffer {
		n, err := s.Conn.Write(p)
		s.sent += int64(n)
		return n, err
	}
	s.held += copy(s.out[s.held:], p)
	return len(p), nil
}

func (s *socket) flush() error {
	if s.held == 0 {
		return nil
	}
	n, err := s.Conn.Write(s.out[:s.held])
	s.sent += int64(n)
	s.held = 0
	return err
}

// corked gathers all that write sends into as few system calls as it can.
func (s *socket) corked(write func() error) error {
	s.mu.Lock()
	s.out = socketBuffers.Get().(*[socketBuffer]byte)
	s.mu.Unlock()
	err := write()
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		err = s.flush()
	}
	socketBuffers.Put(s.out)
	s.out, s.held = nil, 0
	return err
}

// traffic must not run beside a Read.
func (s *socket) traffic() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sent + s.received
}

type socketListener struct{ net.Listener }

func (l socketListener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &socket{Conn: c}, nil
}
