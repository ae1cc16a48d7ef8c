package throttle

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func allowed(tries int, allow func() bool) (n int) {
	for range tries {
		if allow() {
			n++
		}
	}
	return n
}

func TestEachKeyHasItsRateAndBurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New[string](10, 30)
		for _, step := range []struct {
			after time.Duration
			key   string
			want  int
		}{{0, "a", 30}, {0, "a", 0}, {0, "b", 30}, {time.Second, "a", 10}, {time.Hour, "a", 30}} {
			time.Sleep(step.after)
			if got := allowed(100, func() bool { return l.Allow(step.key) }); got != step.want {
				t.Errorf("%+v: %d were allowed", step, got)
			}
		}
		if off := New[string](0, 0); allowed(100, func() bool { return off.Allow("a") }) != 100 {
			t.Error("a rate of 0 refuses")
		}
	})
}

func TestSourcesGoByAddressInBoundedMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, n := BySource(1, 5), 0
		if got := allowed(100, func() bool { n++; return s.Allow(&net.UDPAddr{IP: net.IP{127, 0, 0, 1}, Port: n}) }); got != 5 {
			t.Errorf("%d were allowed from the ports of one address", got)
		}
		got := allowed(50*sourceBuckets, func() bool {
			n++
			return s.Allow(&net.TCPAddr{IP: net.IP{127, byte(n >> 16), byte(n >> 8), byte(n)}})
		})
		if got < sourceBuckets || got > 5*sourceBuckets {
			t.Errorf("%d were allowed from many addresses", got)
		}
	})
}

// callers is a listener whose connections are all waiting.
type callers struct {
	net.Listener
	waiting, closed int
}

type caller struct {
	net.Conn
	at *callers
}

func (c *callers) Accept() (net.Conn, error) {
	if c.waiting--; c.waiting < 0 {
		return nil, io.EOF
	}
	return caller{at: c}, nil
}

func (caller) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv6loopback} }
func (c caller) Close() error       { c.at.closed++; return nil }

func TestConnectionsPastTheLimitAreClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		flood := &callers{waiting: handshakeBurst + 7}
		l := Handshakes(flood)
		got := allowed(2*handshakeBurst, func() bool { _, err := l.Accept(); return err == nil })
		if got != handshakeBurst || flood.closed != 7 {
			t.Errorf("%d were accepted and %d closed", got, flood.closed)
		}
	})
}

func BenchmarkAllow(b *testing.B) {
	l, name := New[string](1e9, 1e9), string([]byte("admin"))
	b.ReportAllocs()
	for b.Loop() {
		l.Allow(name)
	}
}
