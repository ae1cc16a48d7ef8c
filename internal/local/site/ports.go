package site

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strconv"
)

// Ports are handed out in blocks, all below every system's ephemeral range, so
// that no outgoing connection takes one while its member is down. A process
// owns block i for as long as it listens on firstGuard+i, which keeps parallel
// processes apart and needs no cleaning up after a crash.
const (
	firstGuard = 10000
	firstPort  = 10240
	blockSize  = 128
	blocks     = 170
)

// reservation is a run of loopback ports.
type reservation struct {
	next, end int
	guards    []io.Closer
}

// reserve finds n free ports in a row.
func reserve(n int) (*reservation, error) {
	need := (n + blockSize - 1) / blockSize
	if need > blocks {
		return nil, fmt.Errorf("%d ports are more than one machine's cluster may take", n)
	}
	var last error
	for _, first := range rand.Perm(blocks - need + 1) {
		r := &reservation{next: firstPort + first*blockSize, end: firstPort + (first+need)*blockSize}
		if last = r.guard(r.next, r.end); last == nil {
			last = probe(r.next, r.end)
		}
		if last == nil {
			return r, nil
		}
		r.release()
	}
	return nil, fmt.Errorf("found no %d free loopback ports in a row: %w", n, last)
}

// guard takes every block that holds one of the ports from low to high-1.
func (r *reservation) guard(low, high int) error {
	var errs []error
	for i := range blocks {
		if start := firstPort + i*blockSize; start < high && low < start+blockSize {
			l, err := net.Listen("tcp", Loopback(firstGuard+i))
			if err != nil {
				errs = append(errs, err)
				continue
			}
			r.guards = append(r.guards, l)
		}
	}
	return errors.Join(errs...)
}

func (r *reservation) release() {
	for _, g := range r.guards {
		g.Close()
	}
	r.guards = nil
}

// probe finds ports that are held by programs that know nothing of guards.
func probe(low, high int) error {
	for port := low; port < high; port++ {
		tcp, err := net.Listen("tcp", Loopback(port))
		if err != nil {
			return err
		}
		tcp.Close()
		udp, err := net.ListenPacket("udp", Loopback(port))
		if err != nil {
			return err
		}
		udp.Close()
	}
	return nil
}

// Loopback returns the address of a port on 127.0.0.1.
func Loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// SparePorts returns the first of n ports in a row that nothing else will take
// before Release. A new member needs three.
func (s *Site) SparePorts(n int) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.ports) == 0 || s.ports[len(s.ports)-1].next+n > s.ports[len(s.ports)-1].end {
		r, err := reserve(n)
		if err != nil {
			return 0, err
		}
		s.ports = append(s.ports, r)
	}
	r := s.ports[len(s.ports)-1]
	r.next += n
	return r.next - n, nil
}
